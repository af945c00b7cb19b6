import type { Alert } from "../../../config/alerts.js";
import { discord } from "./discord.js";
import type { WebhookFormat } from "./format.js";
import { pagerduty } from "./pagerduty.js";
import { slack } from "./slack.js";
import { teams } from "./teams.js";

export type FormatName = NonNullable<Alert["format"]>;

export const WEBHOOK_FORMATS: Record<FormatName, WebhookFormat> = { slack, teams, discord, pagerduty };

/** A URL that no format recognises gets Slack's, which many services accept and which has the fields for programs. */
export const formatFor = (url: string): FormatName =>
  (Object.keys(WEBHOOK_FORMATS) as FormatName[]).find((name) => WEBHOOK_FORMATS[name].matches(new URL(url))) ?? "slack";

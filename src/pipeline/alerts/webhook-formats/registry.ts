import type { WebhookFormat } from "./format.js";
import { slack } from "./slack.js";

/** The first format that matches a webhook's URL is used. `slack` matches every URL, so keep it last. */
const WEBHOOK_FORMATS: readonly WebhookFormat[] = [slack];

export const formatFor = (url: string): WebhookFormat => WEBHOOK_FORMATS.find((format) => format.matches(url)) ?? slack;

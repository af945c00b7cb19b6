import { z } from "zod";
import type { Problem } from "../evaluators/validation-problems.js";
import { httpUrlSchema, keyVariableSchema } from "../models/settings.js";
import { nameSchema } from "../rules/rule.js";
import { nearest } from "../util/did-you-mean.js";

const DEFAULT_WINDOW_SECONDS = { rate: 3600, single: 300 };
const RESOLVE_AFTER_SECONDS = { min: 300, max: 3600 };
const YEAR_SECONDS = 31_536_000;
const delaySchema = z.number().min(0).max(YEAR_SECONDS).optional();

/** A rate wavers more slowly in a longer window, so the default wait before resolving grows with the window. */
const defaultResolveAfter = (windowSeconds: number): number =>
  Math.min(Math.max(windowSeconds, RESOLVE_AFTER_SECONDS.min), RESOLVE_AFTER_SECONDS.max);

const watchesSingleScores = ({ pass_rate_below, on }: { pass_rate_below?: number; on?: string }): boolean =>
  pass_rate_below === undefined && on !== "paused";

export const alertSchema = z
  .strictObject({
    name: nameSchema.describe("Unique among the alerts. The alert's state is stored under this name."),
    rule: nameSchema.describe("The rule to watch, from this file or made by API."),
    service: z.string().min(1).optional().describe("Watch only this service's scores."),
    pass_rate_below: z
      .number()
      .gt(0, "No pass rate is below 0. Give a share, such as 0.99.")
      .max(1, "Give a share up to 1, such as 0.99 for 99%.")
      .optional()
      .describe("Fire when the pass rate is under this. Without it, a single failure fires."),
    on: z
      .enum(["fail", "error", "paused"])
      .optional()
      .describe("Fire at a single score with this status, or when the rule is paused."),
    window_seconds: z
      .number()
      .min(1)
      .max(YEAR_SECONDS)
      .optional()
      .describe("The time that a rate covers (3600), or that must pass without a failure (300)."),
    min_count: z.int().min(1).default(1).describe("The minimum number of passes and failures needed for a rate."),
    for_seconds: delaySchema.describe("Fire only after a low rate or a pause has lasted this long (0)."),
    resolve_after_seconds: delaySchema.describe(
      "Resolve only after a low rate or a pause has been over for this long (the window, from 300 to 3600).",
    ),
    webhook: httpUrlSchema.optional().describe("Where notices are posted."),
    webhook_env: keyVariableSchema.optional().describe("The environment variable that holds that URL."),
    format: z
      .enum(["slack", "teams", "discord", "pagerduty"])
      .optional()
      .describe("The format of the notices. By default, the webhook's URL decides."),
    routing_key_env: keyVariableSchema.optional().describe("The environment variable that holds PagerDuty's key."),
    secret_env: keyVariableSchema.optional().describe("The environment variable whose value signs each notice."),
  })
  .superRefine((alert, context) => {
    const reject = (key: string, message: string) => context.addIssue({ code: "custom", path: [key], message });
    if ((alert.webhook === undefined) === (alert.webhook_env === undefined))
      reject("webhook", "Give either webhook or webhook_env.");
    if (alert.pass_rate_below !== undefined && alert.on)
      reject("on", "An alert watches a rate, single scores or a pause. Drop pass_rate_below or on.");
    if (alert.pass_rate_below === undefined && alert.min_count > 1)
      reject("min_count", "This counts towards a rate. Add pass_rate_below, or drop min_count.");
    if (alert.on === "paused" && alert.service)
      reject("service", "A rule is paused for all services at once. Drop service.");
    for (const key of ["for_seconds", "resolve_after_seconds"] as const) {
      if (watchesSingleScores(alert) && alert[key] !== undefined)
        reject(
          key,
          `A single score fires at once, and window_seconds without one resolves. Add pass_rate_below, or drop ${key}.`,
        );
    }
  })
  .transform(({ on = "fail", for_seconds = 0, ...alert }) => {
    const window_seconds =
      alert.window_seconds ?? DEFAULT_WINDOW_SECONDS[alert.pass_rate_below === undefined ? "single" : "rate"];
    const resolve_after_seconds = watchesSingleScores({ ...alert, on })
      ? 0
      : (alert.resolve_after_seconds ?? defaultResolveAfter(window_seconds));
    return { ...alert, on, window_seconds, for_seconds, resolve_after_seconds };
  });

export type Alert = z.output<typeof alertSchema>;

/** An alert's conditions without its webhook settings, so they are safe to serve and to send. */
export const termsOf = ({
  rule,
  service,
  pass_rate_below,
  min_count,
  on,
  window_seconds,
  for_seconds,
  resolve_after_seconds,
}: Alert) => ({
  rule,
  service,
  ...(pass_rate_below === undefined ? { on } : { pass_rate_below, min_count }),
  window_seconds,
  ...(watchesSingleScores({ pass_rate_below, on }) ? {} : { for_seconds, resolve_after_seconds }),
});

/** An unknown rule is allowed, as the API may create it later. A name close to a config rule's is probably a typo. */
export function alertProblems(alerts: readonly Alert[], rules: readonly string[]): Problem[] {
  return alerts.flatMap(({ name, rule }, index) => {
    const problem = (key: string, message: string) => [{ path: ["alerts", index, key], message }];
    if (alerts.findIndex((other) => other.name === name) < index)
      return problem("name", "An earlier alert has this name. Rename one of them.");
    const meant = rules.includes(rule) ? undefined : nearest(rule, rules);
    if (!meant) return [];
    return problem(
      "rule",
      `Unknown rule "${rule}". Did you mean "${meant}"? If you mean a rule created by API, give it a less similar name.`,
    );
  });
}

import { z } from "zod";
import type { Problem } from "../evaluators/validation-problems.js";
import { httpUrlSchema, keyVariableSchema } from "../models/settings.js";
import { nameSchema } from "../rules/rule.js";
import { nearest } from "../util/did-you-mean.js";

const DEFAULT_WINDOW_SECONDS = { rate: 3600, single: 300 };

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
    on: z.enum(["fail", "error"]).optional().describe("Fire at a single score with this status."),
    window_seconds: z
      .number()
      .min(1)
      .max(31_536_000)
      .optional()
      .describe("The time that a rate covers (3600), or that must pass without a failure (300)."),
    min_count: z.int().min(1).default(1).describe("The minimum number of passes and failures needed for a rate."),
    webhook: httpUrlSchema.optional().describe("Where notices are posted."),
    webhook_env: keyVariableSchema.optional().describe("The environment variable that holds that URL."),
    secret_env: keyVariableSchema.optional().describe("The environment variable whose value signs each notice."),
  })
  .superRefine((alert, context) => {
    const reject = (key: string, message: string) => context.addIssue({ code: "custom", path: [key], message });
    if ((alert.webhook === undefined) === (alert.webhook_env === undefined))
      reject("webhook", "Give either webhook or webhook_env.");
    if (alert.pass_rate_below !== undefined && alert.on)
      reject("on", "An alert watches a rate or single scores. Drop pass_rate_below or on.");
    if (alert.pass_rate_below === undefined && alert.min_count > 1)
      reject("min_count", "This counts towards a rate. Add pass_rate_below, or drop min_count.");
  })
  .transform(({ on = "fail", window_seconds, ...alert }) => ({
    ...alert,
    on,
    window_seconds: window_seconds ?? DEFAULT_WINDOW_SECONDS[alert.pass_rate_below === undefined ? "single" : "rate"],
  }));

export type Alert = z.output<typeof alertSchema>;

/** An alert's conditions without its webhook settings, so they are safe to serve and to send. */
export const termsOf = ({ rule, service, pass_rate_below, min_count, on, window_seconds }: Alert) => ({
  rule,
  service,
  ...(pass_rate_below === undefined ? { on } : { pass_rate_below, min_count }),
  window_seconds,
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

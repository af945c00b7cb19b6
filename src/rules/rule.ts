import { z } from "zod";
import { refuse, validate, type Written } from "../config/yaml/document.js";
import { enforcementOf, ONLY_AFTERWARDS } from "../evaluators/contracts/common/enforcement.js";
import type { Check, Toolkit } from "../evaluators/evaluator.js";
import { type Budget, budgetSchema } from "../models/settings.js";
import { querySchema } from "../query/schema.js";
import type { Query } from "../query/types.js";
import { type Transform, transformSchema } from "../transforms/transform.js";
import { unknownName } from "../util/did-you-mean.js";
import type { Value } from "../util/value.js";
import { messageSchema, withMessage } from "./message.js";
import { thresholdSchema } from "./threshold.js";

export const nameSchema = z
  .string()
  .min(1, "A name cannot be empty.")
  .max(200)
  .refine(
    // Names appear in URLs, where "." and ".." mean something else.
    (name) => name === name.trim() && !/^\.\.?$|[\p{Cc}\p{Cs}]/u.test(name),
    "A name cannot hold control characters, have spaces at its ends or be only dots. Use one such as refund-after-lookup.",
  );

const SCOPES = ["trace", "conversation"] as const;
export type Scope = (typeof SCOPES)[number];

/** A rule, compiled. */
export const ENFORCE_MODES = ["deny", "ask", "log"] as const;
export type EnforceMode = (typeof ENFORCE_MODES)[number];

export interface Rule {
  name: string;
  /** 1, unless a store has seen other definitions under this name. */
  version: number;
  /** As its author wrote it. */
  definition: Value;
  enabled: boolean;
  when?: Query;
  each?: Query;
  scope: Scope;
  sample: number;
  threshold?: number;
  requires: string[];
  budget?: Budget;
  /** What a guard does with a call that would break the rule. */
  enforce?: EnforceMode;
  transform?: Transform;
  check: Check;
  /** Why a stored rule does not compile under the current config. */
  loadError?: string;
}

export const transformsSchema = z.record(nameSchema, transformSchema);

export const ruleSchema = (toolkit: Toolkit) =>
  z.strictObject({
    name: nameSchema.describe("Unique among the rules. Scores are stored under this name."),
    description: z.string().optional().describe("What the rule is for."),
    enabled: z.boolean().default(true).describe("A disabled rule scores nothing."),
    when: querySchema.optional().describe("Score only traces in which some span matches."),
    each: querySchema.optional().describe("Give one score per matching span."),
    sample: z.number().min(0).max(1).default(1).describe("The share of traces to score, chosen by a hash of the id."),
    variables: z.union([z.string(), transformSchema]).optional().describe("A transform's name, or one written here."),
    scope: z
      .enum(SCOPES)
      .default("trace")
      .describe("Score each trace, or all the traces that share a conversation id."),
    threshold: thresholdSchema.optional().describe("The value at which a score passes."),
    requires: z.array(z.string()).default([]).describe("Rules that must not have failed. If one has, this one skips."),
    budget: budgetSchema.optional().describe("What the rule may spend on models. Over the budget, scores are `skip`."),
    enforce: z
      .enum(ENFORCE_MODES)
      .optional()
      .describe("Also check each call before it runs: deny it, ask a person, or only log it."),
    message: messageSchema.optional().describe("A Liquid template that leads the reason of a `fail`."),
    check: toolkit.check,
  });

const schemas = new WeakMap<Toolkit, ReturnType<typeof ruleSchema>>();

function whyNotEnforceable({
  check,
  when,
  each,
  requires,
}: Pick<Rule, "check" | "when" | "each" | "requires">): string | undefined {
  if (each) return "a guard has no `each`, and judges each call anyway";
  if (requires.length > 0) return "`requires` reads scores, which come afterwards";
  if (!check.enforcement) return ONLY_AFTERWARDS;
  return check.enforcement.obstacle ?? enforcementOf({ proposed: [when] }).obstacle;
}

/** Throws a ValidationError. */
export function compileRule(written: Written, toolkit: Toolkit, transforms: ReadonlyMap<string, Transform>): Rule {
  const schema = schemas.get(toolkit) ?? ruleSchema(toolkit);
  schemas.set(toolkit, schema);
  const { variables, message, ...rule } = validate(schema, written);
  const transform = typeof variables === "string" ? transforms.get(variables) : variables;
  if (typeof variables === "string" && !transform) {
    refuse(written, [{ path: ["variables"], message: unknownName("transform", variables, [...transforms.keys()]) }]);
  }
  const obstacle = rule.enforce && whyNotEnforceable(rule);
  if (obstacle) {
    const message = `This rule cannot be checked before a call: ${obstacle}. Remove \`enforce\`, or split that part off into another rule.`;
    refuse(written, [{ path: ["enforce"], message }]);
  }
  const check = message ? withMessage(rule.check, message) : rule.check;
  return { ...rule, check, transform, version: 1, definition: written.value };
}

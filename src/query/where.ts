import { z } from "zod";
import { reachesLimit, type Span } from "../trace/span.js";
import type { Value } from "../util/value.js";
import { containsValue, inOrder, matchesRegex, ORDERINGS, type Ordering, sameValue } from "./compare.js";
import { literalSchema } from "./input-limits.js";
import { pathSchema } from "./path/compile.js";
import { regexSchema } from "./regex.js";
import { allOf, MAYBE, NO, someOf, type Truth, truthOf } from "./three-valued-logic.js";

const NOT_A_NUMBER = "Expected a number (or, past 2^53, its digits in quotes).";
const bound = (description: string) =>
  z
    .union([z.number(), z.string().regex(/^-?\d+$/, NOT_A_NUMBER)], NOT_A_NUMBER)
    .optional()
    .describe(description);

const comparisons = {
  equals: literalSchema.optional().describe("The value equals this one, type included."),
  contains: literalSchema.optional().describe("The text contains this substring, or the list contains this item."),
  matches: regexSchema.optional().describe("This regular expression matches somewhere in the value."),
  in: z
    .array(literalSchema)
    .min(1, "The list is empty, so no span can match. Add a value.")
    .optional()
    .describe("The value equals one of these."),
  gt: bound("The number is above this."),
  gte: bound("The number is at least this."),
  lt: bound("The number is below this."),
  lte: bound("The number is at most this."),
  exists: z.boolean().optional().describe("Whether the path finds anything."),
};
const COMPARISONS = Object.keys(comparisons) as (keyof typeof comparisons)[];

const fields = z.strictObject({ path: pathSchema.describe("A JSONPath over the span."), ...comparisons });
export type Where = z.output<typeof fields>;

function problemOf(where: Where): { path: string[]; message: string } | undefined {
  const given = COMPARISONS.filter((key) => where[key] !== undefined);
  if (given.length === 0) {
    return { path: [], message: `This "where" has a path and no comparison. Add one of: ${COMPARISONS.join(", ")}.` };
  }
  if (where.exists === false && given.length > 1) {
    return {
      path: ["exists"],
      message: `"exists: false" leaves no value for "${given[0]}" to test. Drop one of them.`,
    };
  }
  for (const low of ["gt", "gte"] as const) {
    for (const high of ["lt", "lte"] as const) {
      const [from, to] = [where[low], where[high]];
      if (from === undefined || to === undefined) continue;
      if (inOrder(from, low === "gte" && high === "lte" ? "lte" : "lt", to) !== NO) continue;
      const message = `No number is both ${low} ${from} and ${high} ${to}, so no span can match. Swap them or drop one.`;
      return { path: [low], message };
    }
  }
  return undefined;
}

export const whereSchema: z.ZodType<Where> = fields.superRefine((where, context) => {
  // A misspelt comparison has its own error, and would be reported again as a missing one.
  const problem = context.issues.length === 0 && problemOf(where);
  if (problem) context.addIssue({ code: "custom", ...problem });
});

function testsOf(where: Where): ((value: Value) => Truth)[] {
  const { equals, contains, matches, in: allowed } = where;
  const tests: ((value: Value) => Truth)[] = [];
  if (equals !== undefined) tests.push((value) => sameValue(value, equals));
  if (allowed) tests.push((value) => someOf(allowed, (item) => sameValue(value, item)));
  for (const ordering of Object.keys(ORDERINGS) as Ordering[]) {
    const limit = where[ordering];
    if (limit !== undefined) tests.push((value) => inOrder(value, ordering, limit));
  }
  if (contains !== undefined) tests.push((value) => containsValue(value, contains));
  if (matches) tests.push((value) => matchesRegex(value, matches));
  return tests;
}

/** The fields that a span has regardless of its kind. */
const SENT_AS_IS = new Set<string | undefined>(["attributes", "resource", "events", "links", "status_message"]);

/** The condition is true if one of the path's targets meets all the comparisons. */
export function compileWhere(where: Where): (step: Span) => Truth {
  const tests = testsOf(where);
  return (step) => {
    const result = where.path.read(step);
    if (result.state === "unrecorded") return MAYBE;
    if (result.state === "absent" && step.possibleKinds.length > 0 && !SENT_AS_IS.has(where.path.firstKey))
      return MAYBE;
    if (result.state === "absent" || where.exists === false) {
      return truthOf(result.state === "absent" && where.exists === false);
    }
    const truth = someOf(result.values, (value) => allOf(tests, (test) => test(value)));
    return truth === NO && (result.partial || reachesLimit(step, result.values)) ? MAYBE : truth;
  };
}

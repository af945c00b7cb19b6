import { literalSchema } from "../../query/input-limits.js";
import type { Span } from "../../trace/span.js";
import type { Value } from "../../util/value.js";
import type { CheckContext } from "../evaluator.js";
import { needed, Unanswerable, variableNameSchema } from "../inputs.js";
import { inconclusive } from "../outcome.js";
import { gapIn } from "./retrieval-gaps.js";

export const ofShape = { of: variableNameSchema.default("output").describe("The variable to check.") };

export const expectedShape = {
  expected: literalSchema.optional().describe("The reference answer. The default is `expected_output`."),
};

/** Returns the value to check. If it was not recorded, the check ends as `inconclusive`. */
export function subjectOf(context: CheckContext, { of }: { of: string }): Value {
  const value = needed(context, of);
  const gap = Array.isArray(value) && value.length === 0 ? gapIn(context, of) : null;
  if (gap) throw new Unanswerable(inconclusive(`There is no \`${of}\` to check: ${gap}`, [], { missing: of }));
  return value;
}

/** Returns the reference value. If there is none, the check ends as `inconclusive`. */
export const referenceOf = (context: CheckContext, args: { expected?: Value | undefined }): Value =>
  args.expected ?? needed(context, "expected_output");

/** The span that a verdict on text points at. */
export function evidenceOf({ span, trace }: CheckContext): Span[] {
  const evidence = span ?? trace.answeringCall;
  return evidence ? [evidence] : [];
}

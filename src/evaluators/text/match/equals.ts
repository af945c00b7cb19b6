import { z } from "zod";
import { literalSchema } from "../../../query/input-limits.js";
import { MAYBE, YES } from "../../../query/three-valued-logic.js";
import type { Value } from "../../../util/value.js";
import { type CheckContext, evaluator } from "../../evaluator.js";
import { fail, inconclusive, type Outcome, pass } from "../../outcome.js";
import { evidenceOf, ofShape, subjectOf } from "../checked-value.js";
import { sameAnswer } from "../content.js";
import { gapIn } from "../retrieval-gaps.js";
import { doubtIn, quoted } from "../verdict.js";

const SHOWN_BEFORE_DIFFERENCE = 30;

/** Shows two long texts from just before their first difference. Otherwise both would be clipped to the same words. */
function contrast(found: Value, wanted: Value): string {
  let at = 0;
  if (typeof found === "string" && typeof wanted === "string")
    while (at < found.length && found[at] === wanted[at]) at++;
  const show = (value: Value) =>
    quoted(
      at > 2 * SHOWN_BEFORE_DIFFERENCE
        ? `…${String(value)
            .slice(at - SHOWN_BEFORE_DIFFERENCE)
            .toWellFormed()}`
        : value,
    );
  return `${show(found)}, not ${show(wanted)}`;
}

export function equalityVerdict(context: CheckContext, of: string, wanted: Value): Outcome {
  const subject = subjectOf(context, { of });
  const spans = evidenceOf(context);
  const truth = sameAnswer(subject, wanted);
  if (truth === MAYBE || gapIn(context, of)) {
    const doubt = doubtIn(context, of, subject) ?? "one of them cannot be read in full";
    return inconclusive(`Cannot tell whether \`${of}\` equals ${quoted(wanted)}: ${doubt}`, spans);
  }
  return truth === YES
    ? pass(`\`${of}\` equals ${quoted(wanted)}`, spans)
    : fail(`\`${of}\` is ${contrast(subject, wanted)}`, spans);
}

export const equals = evaluator({
  name: "Equals",
  summary: "The output equals a value.",
  firstArgument: "value",
  args: () => z.strictObject({ value: literalSchema.describe("The text, or any JSON value."), ...ofShape }),
  compile: ({ value, of }) => ({ run: (context) => equalityVerdict(context, of, value) }),
});

import { z } from "zod";
import { MAYBE, YES } from "../../../query/three-valued-logic.js";
import { listed } from "../../../util/phrases.js";
import { type CheckContext, evaluator } from "../../evaluator.js";
import { fail, inconclusive, type Outcome, pass } from "../../outcome.js";
import { evidenceOf, ofShape, subjectOf } from "../checked-value.js";
import { gapIn } from "../retrieval-gaps.js";
import { doubtIn, quoted } from "../verdict.js";
import { containmentShape, finderIn, partsSchema } from "./containment.js";

const schema = z
  .strictObject({
    ...containmentShape,
    any_of: partsSchema.describe("None of these may be present."),
    as_strings: z
      .boolean()
      .optional()
      .describe("Whether to search a list or a map as text. The default is true when the value to find is text."),
    ...ofShape,
  })
  .refine((args) => args.value !== undefined || args.any_of, "Give value or any_of.");

function check(context: CheckContext, args: z.output<typeof schema>): Outcome {
  const { of, value, any_of = [], case_sensitive, as_strings } = args;
  const subject = subjectOf(context, args);
  const spans = evidenceOf(context);
  const doubt = doubtIn(context, of, subject);
  const find = finderIn(subject, doubt !== null, gapIn(context, of) !== null);
  const forbidden = value === undefined ? any_of : [value, ...any_of];
  const truths = forbidden.map((part, index) =>
    find({
      value: part,
      caseSensitive: case_sensitive ?? (index === 0 && value !== undefined),
      asStrings: as_strings ?? typeof part === "string",
    }),
  );
  const found = forbidden.filter((_, index) => truths[index] === YES);
  if (found.length > 0) return fail(`\`${of}\` contains ${listed(found.map(quoted))}`, spans);
  const all = listed(forbidden.map(quoted));
  return truths.includes(MAYBE)
    ? inconclusive(`Did not find ${all}, but ${doubt ?? `\`${of}\` cannot be read in full`}`, spans)
    : pass(`\`${of}\` does not contain ${all}`, spans);
}

export const notContains = evaluator({
  name: "NotContains",
  summary: "The output does not contain a value, or any of several.",
  firstArgument: "value",
  args: () => schema,
  compile: (args) => ({ run: (context) => check(context, args) }),
});

import { z } from "zod";
import { MAYBE, NO, type Truth, YES } from "../../../query/three-valued-logic.js";
import { listed } from "../../../util/phrases.js";
import type { Value } from "../../../util/value.js";
import { type CheckContext, evaluator } from "../../evaluator.js";
import { fail, inconclusive, type Outcome, pass } from "../../outcome.js";
import { evidenceOf, ofShape, subjectOf } from "../checked-value.js";
import { isStructure } from "../content.js";
import { gapIn } from "../retrieval-gaps.js";
import { doubtIn, quoted } from "../verdict.js";
import { containmentShape, finderIn, partsSchema } from "./containment.js";

const schema = z
  .strictObject({
    ...containmentShape,
    any_of: partsSchema.describe("At least one of these must be present."),
    all_of: partsSchema.describe("Each of these must be present."),
    as_strings: z.boolean().default(false).describe("Whether to search a list or a map as text."),
    ...ofShape,
  })
  .refine((args) => args.value !== undefined || args.any_of || args.all_of, "Give value, any_of or all_of.");

type TermMatch = { value: Value; truth: Truth };

const those = (findings: TermMatch[], truth: Truth): string =>
  listed(findings.filter((finding) => finding.truth === truth).map(({ value }) => quoted(value)));

function check(context: CheckContext, args: z.output<typeof schema>): Outcome {
  const { of, value, any_of = [], all_of = [], case_sensitive, as_strings: asStrings } = args;
  const subject = subjectOf(context, args);
  const spans = evidenceOf(context);
  const doubt = doubtIn(context, of, subject);
  const find = finderIn(subject, doubt !== null, gapIn(context, of) !== null);
  const look = (values: Value[], caseSensitive: boolean): TermMatch[] =>
    values.map((value) => ({
      value,
      truth: find({ value, caseSensitive: case_sensitive ?? caseSensitive, asStrings }),
    }));
  const required = [...look(value === undefined ? [] : [value], true), ...look(all_of, false)];
  const choices = look(any_of, false);

  const hint = isStructure(subject) && !asStrings ? " (as_strings searches the text inside it)" : "";
  const failure = (lack: string) => fail(`\`${of}\` ${lack}: it is ${quoted(subject)}${hint}`, spans);
  if (those(required, NO)) return failure(`does not contain ${those(required, NO)}`);
  if (choices.length > 0 && choices.every(({ truth }) => truth === NO)) {
    return failure(`contains none of ${those(choices, NO)}`);
  }
  const unsure = those(those(choices, YES) ? required : [...required, ...choices], MAYBE);
  if (unsure) return inconclusive(`Did not find ${unsure}, but ${doubt ?? `\`${of}\` cannot be read in full`}`, spans);
  return pass(`\`${of}\` contains ${those([...required, ...choices], YES)}`, spans);
}

export const contains = evaluator({
  name: "Contains",
  summary: "The output contains a value, one of several, or all of several.",
  firstArgument: "value",
  args: () => schema,
  compile: (args) => ({ run: (context) => check(context, args) }),
});

import { z } from "zod";
import { type CheckContext, evaluator } from "../../evaluator.js";
import { variableNameSchema } from "../../inputs.js";
import { fail, inconclusive, type Outcome, pass } from "../../outcome.js";
import { subjectOf } from "../checked-value.js";
import { retrievalsOf } from "../retrieval-gaps.js";
import { doubtIn, quoted } from "../verdict.js";
import { type LoosePattern, loosePatternSchema, noSourcesNote, sourceTexts } from "./sources.js";

function check(context: CheckContext, { pattern, of }: { pattern: LoosePattern; of: string }): Outcome {
  const sources = subjectOf(context, { of });
  const texts = sourceTexts(sources);
  const spans = retrievalsOf(context);
  const found = texts.find(pattern.matches);
  if (found !== undefined) return pass(`${pattern.shown} matches the source ${quoted(found)}`, spans);
  const lack = `No source matches ${pattern.shown}`;
  const doubt = doubtIn(context, of, sources);
  return doubt ? inconclusive(`${lack}, but ${doubt}`, spans) : fail(`${lack}${noSourcesNote(texts)}`, spans);
}

export const regexInSources = evaluator({
  name: "RegexInSources",
  summary: "A regular expression matches in some retrieved text.",
  firstArgument: "pattern",
  args: () =>
    z.strictObject({
      pattern: loosePatternSchema,
      of: variableNameSchema.default("context").describe("The variable that holds the texts."),
    }),
  compile: (args) => ({ run: (context) => check(context, args) }),
});

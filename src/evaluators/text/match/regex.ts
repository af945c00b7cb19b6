import { z } from "zod";
import { matchesRegex } from "../../../query/compare.js";
import { compiledText } from "../../../query/input-limits.js";
import { compileRegex, type Regex } from "../../../query/regex.js";
import { YES } from "../../../query/three-valued-logic.js";
import { clip } from "../../../util/value.js";
import { type CheckContext, evaluator } from "../../evaluator.js";
import { fail, inconclusive, type Outcome, pass } from "../../outcome.js";
import { evidenceOf, ofShape, subjectOf } from "../checked-value.js";
import { isStructure, searchable } from "../content.js";
import { nfc } from "../unicode.js";
import { doubtIn, quoted } from "../verdict.js";

export const shownPattern = (source: string): string => `/${clip(source, 80).replaceAll("\n", "\\n")}/`;

function check(context: CheckContext, { pattern, of }: { pattern: Regex; of: string }): Outcome {
  const subject = subjectOf(context, { of });
  const spans = evidenceOf(context);
  const shown = shownPattern(pattern.source);
  // Text is matched whole, even where it is JSON, so that ^ and $ mean its two ends.
  const texts = (isStructure(subject) ? searchable(subject) : [String(subject)]).map(nfc);
  const matching = texts.find((text) => matchesRegex(text, pattern) === YES);
  if (matching !== undefined) {
    return pass(`\`${of}\` matches ${shown} with ${quoted(pattern.findAll(matching, 1)[0]?.text ?? "")}`, spans);
  }
  const doubt = doubtIn(context, of, subject);
  return doubt
    ? inconclusive(`Found no match for ${shown}, but ${doubt}`, spans)
    : fail(`\`${of}\` does not match ${shown}: it is ${quoted(subject)}`, spans);
}

export const regex = evaluator({
  name: "Regex",
  summary: "A regular expression matches somewhere in the output.",
  firstArgument: "pattern",
  args: () =>
    z.strictObject({
      pattern: compiledText((source) => compileRegex(nfc(source))).describe(
        "RE2 syntax. Begin with `(?i)` to ignore case.",
      ),
      ...ofShape,
    }),
  compile: (args) => ({ run: (context) => check(context, args) }),
});

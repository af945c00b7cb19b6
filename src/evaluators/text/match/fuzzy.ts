import { distance } from "fastest-levenshtein";
import { z } from "zod";
import { counted } from "../../../util/phrases.js";
import { canonical, REDACTED, type Value } from "../../../util/value.js";
import { type CheckContext, evaluator } from "../../evaluator.js";
import { fail, inconclusive, type Outcome, pass } from "../../outcome.js";
import { evidenceOf, expectedShape, ofShape, referenceOf, subjectOf } from "../checked-value.js";
import { isStructure, parsed } from "../content.js";
import { gapIn } from "../retrieval-gaps.js";
import { foldCase, nfc } from "../unicode.js";
import { quoted } from "../verdict.js";

/** Edit distance takes O(n * m) time. This limit allows 30,000 differing characters on each side. */
const MAX_PRODUCT = 30_000 ** 2;

const schema = z.strictObject({
  ...expectedShape,
  threshold: z.number().min(0).max(1).default(0.8).describe("The lowest similarity that passes."),
  case_sensitive: z.boolean().default(false).describe("Whether a change of case is an edit."),
  ...ofShape,
});

/** The edit distance between two lists of characters, or undefined if they are too long. */
function editsBetween(a: string[], b: string[]): number | undefined {
  const shorter = Math.min(a.length, b.length);
  let [head, tail] = [0, 0];
  while (head < shorter && a[head] === b[head]) head++;
  while (head + tail < shorter && a.at(-1 - tail) === b.at(-1 - tail)) tail++;
  const [left, right] = [a.slice(head, a.length - tail), b.slice(head, b.length - tail)];
  if (left.length * right.length > MAX_PRODUCT) return undefined;
  // The library counts UTF-16 units, so each character is mapped to one unit. Characters that are not in the shorter
  // text can all share unit 0.
  const alphabet = new Set(left.length < right.length ? left : right);
  const units = new Map([...alphabet].map((char, index) => [char, String.fromCharCode(index + 1)]));
  const recoded = (chars: string[]) => chars.map((char) => units.get(char) ?? "\0").join("");
  return distance(recoded(left), recoded(right));
}

function textOf(value: Value): string {
  const opened = parsed(value);
  return isStructure(opened) ? canonical(opened) : String(value).trim();
}

function check(context: CheckContext, args: z.output<typeof schema>): Outcome {
  const { of, threshold, case_sensitive } = args;
  const [answer, reference] = [textOf(subjectOf(context, args)), textOf(referenceOf(context, args))];
  const spans = evidenceOf(context);
  const doubt = answer.includes(REDACTED) || reference.includes(REDACTED) ? "text is redacted" : gapIn(context, of);
  if (doubt) return inconclusive(`Cannot compare \`${of}\` with the reference: ${doubt}`, spans);

  const prepare = case_sensitive ? nfc : foldCase;
  const [a, b] = [[...prepare(answer)], [...prepare(reference)]];
  const longest = Math.max(a.length, b.length, 1);
  const edits = editsBetween(a, b);
  if (edits === undefined) {
    const lengths = `\`${of}\` has ${a.length} characters and the reference ${b.length}`;
    return Math.min(a.length, b.length) / longest < threshold
      ? { ...fail(`${lengths}, so their similarity is under ${threshold}`, spans), value: null }
      : inconclusive(`${lengths}, too many to count the edits between them`, spans);
  }
  const value = (longest - edits) / longest;
  const reason = `${quoted(answer)} is ${counted(edits, "edit")} from ${quoted(reference)}, a similarity of ${Number(value.toFixed(3))}`;
  return { ...(value >= threshold ? pass : fail)(reason, spans, { edits }), value };
}

export const fuzzy = evaluator({
  name: "Fuzzy",
  summary: "The output is within a few edits of the reference; the value is their Levenshtein similarity.",
  firstArgument: "expected",
  args: () => schema,
  compile: (args) => ({ run: (context) => check(context, args) }),
});

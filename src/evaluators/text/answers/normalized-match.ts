import { unwrapJson } from "../../../util/json.js";
import { counted } from "../../../util/phrases.js";
import { asText, type Value } from "../../../util/value.js";
import { evaluator } from "../../evaluator.js";
import { fail, pass } from "../../outcome.js";
import { evidenceOf } from "../checked-value.js";
import { answerOf, comparisonSchema, quoted, requireUnredacted, wholeReferenceOf } from "./answer-and-reference.js";
import { folded, withoutPunctuation } from "./tokens.js";

const NUMBER = /^([-+]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([-+]?\d{1,9}))?$/;
const SEPARATOR = /[,;，；、]/;

/** Returns the same text for equal numbers. It keeps every digit, because a float would merge long integers. */
function numberKey(text: string): string | undefined {
  const [, sign, whole, fraction = "", exponent = "0"] = NUMBER.exec(folded(text).trim().replace("−", "-")) ?? [];
  if (whole === undefined) return undefined;
  const digits = (whole + fraction).replace(/^0+/, "");
  let end = digits.length;
  while (digits[end - 1] === "0") end--;
  const scale = Number(exponent) - fraction.length + digits.length;
  return end === 0 ? "0" : `${sign === "-" ? "-" : ""}${digits.slice(0, end)}e${scale}`;
}

const squeezed = (text: string): string => folded(text).replace(/\s/g, "");

function sameItem(answer: string, reference: string): boolean {
  const number = numberKey(reference);
  return number ? numberKey(answer.replace(/[\p{Sc}%,]/gu, "")) === number : squeezed(answer) === squeezed(reference);
}

function itemsOf(value: Value): string[] {
  const opened = unwrapJson(value);
  if (Array.isArray(opened)) return opened.map(asText);
  return asText(value).trim() ? asText(value).split(SEPARATOR) : [];
}

function compare(answer: string, reference: Value): { as: string; same: boolean; where?: string } {
  const text = asText(reference);
  if (numberKey(text)) return { as: "number", same: sameItem(answer, text) };
  if (!Array.isArray(unwrapJson(reference)) && !SEPARATOR.test(text)) {
    const bare = withoutPunctuation(squeezed(text));
    // A reference that is all punctuation would otherwise equal an empty answer.
    return { as: "string", same: bare ? withoutPunctuation(squeezed(answer)) === bare : sameItem(answer, text) };
  }
  const wanted = itemsOf(reference);
  const given = itemsOf(answer);
  // An item such as "Washington, D.C." contains a separator. A plain-text answer is split there, so split the item too.
  const expected = Array.isArray(unwrapJson(answer)) ? wanted : wanted.flatMap((item) => item.split(SEPARATOR));
  if (given.length !== expected.length) {
    return { as: "list", same: false, where: `it has ${counted(given.length, "item")}, not ${expected.length}` };
  }
  const at = expected.findIndex((item, index) => !sameItem(given[index] ?? "", item));
  return at < 0 ? { as: "list", same: true } : { as: "list", same: false, where: `item ${at + 1} differs` };
}

export const normalizedMatch = evaluator({
  name: "NormalizedMatch",
  summary: "The answer equals the reference as a number, a list or a string, normalised as GAIA does.",
  firstArgument: "expected",
  args: () => comparisonSchema,
  compile: (args) => ({
    run(context) {
      const answer = answerOf(context, args);
      const reference = wholeReferenceOf(context, args);
      requireUnredacted(context, answer);
      const { as, same, where } = compare(answer, reference);
      const relation = `${same ? "matches" : "does not match"} ${quoted(asText(reference))} as a ${as}`;
      const reason = `The answer, ${quoted(answer)}, ${relation}${where ? `: ${where}` : ""}.`;
      return (same ? pass : fail)(reason, evidenceOf(context), { compared_as: as });
    },
  }),
});

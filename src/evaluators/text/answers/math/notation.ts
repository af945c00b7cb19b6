import { nfkc } from "../../unicode.js";
import { tidied } from "../answer-and-reference.js";
import { type Formula, hasWord, NAMES, parseFormula } from "./parse.js";

/** A value, or the two sides of an equation. */
export interface Term {
  value: Formula;
  left?: Formula;
  /** The left side is only a name for the value, as in `x = 5`. */
  named: boolean;
  percent: boolean;
  unit?: string;
}

/** One term, or those of a list, a set, a tuple or an interval. */
export interface Quantity {
  terms: Term[];
  /** The brackets of a tuple or an interval. Without them, order does not matter. */
  brackets: string;
}

const MAX_LENGTH = 1000;
const MAX_TERMS = 12;

const SCALES: Record<string, string> = { hundred: "2", thousand: "3", million: "6", billion: "9", trillion: "12" };
const UNIT_SPELLINGS = [
  "mm millimeter millimetre",
  "cm centimeter centimetre",
  "m meter metre",
  "km kilometer kilometre",
  "in inch inches",
  "ft foot feet",
  "mi mile",
  "mg milligram",
  "g gram",
  "kg kilogram",
  "lb pound",
  "ml milliliter millilitre",
  "l liter litre",
  "s sec second",
  "min minute",
  "h hr hour",
  "deg degree",
  "dollar usd",
  "euro eur",
  "mph",
].map((spellings) => spellings.split(" "));

const knownUnit = (word: string): string | undefined =>
  UNIT_SPELLINGS.find((names) => names.some((name) => word === name || (name.length > 1 && word === `${name}s`)))?.[0];

/** Whether a word that follows a number changes what the number means. */
export const qualifiesNumber = (word: string): boolean =>
  word === "percent" || Object.hasOwn(SCALES, word) || (word !== "in" && knownUnit(word) !== undefined);

const COMMAND = new RegExp(String.raw`\\[dt]?(${NAMES})(?![a-z])`, "g");
const PLAIN_NUMBER = /^[-+\d./ ()*^{}]*$/;

/** LaTeX and Unicode notation, as the plain text that the parser reads. */
const plain = (text: string): string =>
  tidied(
    nfkc(text.replace(/[⁰¹²³⁴-⁹⁻]+/g, "^($&)").replace(/[¼-¾⅐-⅞]/g, " $&"))
      .replace(/\\(?:left|right|displaystyle|[()[\]!])|\\?\p{Sc}|`/gu, "")
      .replace(/\{,\}|(?<=\d)\\,(?=\d{3})/g, ",")
      .replace(/\\(?:text(?:bf|rm)?|math(?:rm|bf)|mbox) ?\{([^{}]*)\}/g, " $1")
      .replace(/\\(?:[,;: ]|q?quad)|~/g, " ")
      .replace(/(?:\^\{?\\circ\}?|°)(?: ?[CF]\b)?/g, " deg")
      .replace(/\\([%{}])/g, "$1")
      .replace(/\\(?:cdot|times)|[×·⋅]/g, "*")
      .replace(/\\div|[÷⁄]/g, "/")
      .replace(/\\approx|≈/g, "=")
      .replace(/[−–]/g, "-")
      .replaceAll("**", "^")
      .replaceAll("π", " pi ")
      .replaceAll("√", " sqrt ")
      .replace(/\\[dt]?frac ?(\d) ?(\d)/g, "\\frac{$1}{$2}")
      .replace(COMMAND, " $1 "),
  )
    .replace(/(?<![\d.^/])(\d+) (\d+\/\d+|frac \{\d+\}\{\d+\})/g, "($1+$2)")
    .replace(/,? (?:or|and) /g, ", ")
    .replace(/\.$/, "");

const withoutThousands = (text: string): string =>
  text.replace(/(?<![\d.]|\d,)[1-9]\d{0,2}(?:(?:,\d{3})+|(?: \d{3})+)(?!,?\d)/g, (digits) => digits.replace(/\D/g, ""));

/** Splits a number from the words after it. A single letter with no space before it is a variable. */
function splitUnit(text: string): { amount: string; unit?: string } {
  const at = text.replace(new RegExp(String.raw`\b(?:${NAMES})\b`, "g"), (name) => "0".repeat(name.length));
  const start = at.search(/(?![eE][-+]?\d)\p{L}/u);
  const words = text.slice(start).toLowerCase();
  const [first = ""] = words.split(/[ /^]/);
  const isUnit =
    start > 0 &&
    PLAIN_NUMBER.test(at.slice(0, start).replace(/[eE]/, "")) &&
    /[\d)}] ?$/.test(at.slice(0, start)) &&
    /^[\p{L}\p{M} /]+(?:\^[({]?[23][)}]?)?$/u.test(words) &&
    (knownUnit(first) ? first.length > 1 || text[start - 1] === " " : isNoun(first, text[start - 1] === " "));
  if (!isUnit) return { amount: text };
  const unit = words.replace(/\p{L}+/gu, (word) => knownUnit(word) ?? word.replace(/s$/, "")).replace(/[ (){}^]/g, "");
  return { amount: text.slice(0, start), unit };
}

const isNoun = (word: string, spaced: boolean): boolean =>
  !/^(?:squared|cubed|factorial|halves|thirds?|quarters?|fourths?|fifths?|tenths?|\p{sc=Greek}+|[万萬亿億千百].*)$/u.test(
    word,
  ) &&
  (hasWord(word) || /[^a-z]/.test(word) || (spaced && word.length > 2));

function readTerm(text: string): Term | undefined {
  const sides = withoutThousands(text).split("=");
  const last = (sides.at(-1) ?? "")
    .replace(/(?<=\d) ?(hundred|thousand|[mb]illion|trillion)\b/gi, (_, word) => `*10^${SCALES[word.toLowerCase()]}`)
    .trim();
  const number = last.replace(/ ?(?:%|percent)$/, "");
  const { amount, unit } = splitUnit(number);
  const value = parseFormula(amount);
  if (!value) return undefined;
  const term = { value, named: true, percent: number !== last, unit };
  const first = sides[0]?.trim() ?? "";
  if (sides.length === 1) return term;
  if (hasWord(first)) return undefined;
  // Arithmetic on the left, as in "5 x 3 = 15", is only the calculation of the value.
  if (!/[a-z]/i.test(first.replace(new RegExp(String.raw`${NAMES}|\d ?x ?\d`, "g"), ""))) return term;
  const left = parseFormula(first);
  return left && { ...term, left, named: /^[a-z](?:_\{?\w+\}?|\([a-z]\))?$/i.test(first) };
}

/** Splits at the commas that no bracket encloses. Undefined where a bracket closes that was not opened. */
function itemsOf(text: string): string[] | undefined {
  const items = [""];
  let depth = 0;
  for (const char of text) {
    if ("([{".includes(char)) depth++;
    else if (")]}".includes(char) && --depth < 0) return undefined;
    if (depth === 0 && (char === "," || char === ";")) items.push("");
    else items[items.length - 1] += char;
  }
  return items;
}

export function readQuantity(source: string): Quantity | undefined {
  if (source.length > MAX_LENGTH) return undefined;
  const text = plain(source);
  const inner = /^[([{].*[)\]}]$/s.test(text) ? itemsOf(text.slice(1, -1)) : undefined;
  const enclosed = inner !== undefined && inner.length > 1;
  const items = enclosed ? inner : itemsOf(withoutThousands(text));
  if (!items || items.length > MAX_TERMS) return undefined;
  const terms = items.flatMap((item) => readTerm(item) ?? []);
  if (terms.length < items.length) return undefined;
  return { terms, brackets: enclosed && text[0] !== "{" ? `${text[0]}${text.at(-1)}` : "" };
}

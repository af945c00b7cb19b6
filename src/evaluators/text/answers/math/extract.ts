import { isDenied, tidied } from "../answer-and-reference.js";
import { qualifiesNumber, readQuantity } from "./notation.js";
import { NAMES } from "./parse.js";

/** How much prose is searched for the final value. */
const WINDOW = 4000;

const MARKER = /\\(?:boxed|fbox)\b|####(?= ?[-+$\\(.]{0,3}(?:\d[^\n]{0,80}\s{0,8}$|frac|sqrt))|<answer>/g;
const STATEMENT = /(?:\banswer|答案|ответ)["*]{0,2} ?(?:is\b:?|[:=：是为])/gi;
const MATH_WORD = new RegExp(String.raw`\\[a-zA-Z]+(?:\{[a-z ]+\})?|${NAMES}`, "g");
const PROSE_LETTERS = /[^\P{L}a-zA-Zπ]+|[。，：]/gu;

interface Extracted {
  text: string;
  /** The offset at which the answer explicitly states its result, if it does. */
  statedAt?: number;
}

function lastOf(pattern: RegExp, text: string): RegExpExecArray | undefined {
  let last: RegExpExecArray | undefined;
  for (const match of text.matchAll(pattern)) if (!isDenied(text, match.index)) last = match;
  return last;
}

function boxContent(rest: string): string {
  if (!rest.startsWith("{")) return rest.split(/[\s$]/, 1)[0] ?? "";
  let depth = 0;
  for (let at = 0; at < rest.length; at++) {
    if (rest[at] === "{") depth++;
    else if (rest[at] === "}" && --depth === 0) return rest.slice(1, at);
  }
  return rest;
}

/** Removes bold markers and quotation marks, but keeps `2**3`. */
const withoutMarkup = (text: string): string => text.replace(/(?<![\w)])\*\*|\*\*(?![\w(-])|["`]/g, "").trim();

const isMath = (word: string): boolean =>
  /^\d+[a-z]{2}$/.test(word) || !/\p{L}{2}|^[aAI]$|[^\P{L}a-zA-Zπ]|^[—。，：]$/u.test(word.replace(MATH_WORD, "0"));

/** The math fragments in prose, each with the unit that follows it. "5 or 6" is one fragment. */
function mathFragmentsIn(prose: string): string[] {
  const words = prose
    .replace(/(?<=\d)-(?=[a-z]{3,9}\b(?!\())| [:;]-?[()](?!\S)/g, " ")
    .replace(PROSE_LETTERS, " $& ")
    .replaceAll("\n", " . ")
    .split(" ")
    .filter(Boolean);
  const fragments: string[] = [];
  let open: string[] = [];
  let denied = false;
  const close = () => {
    const text = open.join(" ").replace(/^(?:[=:#>]+|- )/, "");
    if (!denied && /\d|\\[a-z]|π/.test(text))
      fragments.push(text.replace(/(?: (?:or|and))?[ .,;:!?]{0,4}$/, "").trim());
    open = [];
  };
  for (const [at, word] of words.entries()) {
    const bare = word.replace(/[.,;:!?]{1,4}$/, "");
    const follows = /\d\S{0,3}$/.test(open.at(-1) ?? "");
    if (open.length === 0) denied = words[at - 1] === "not";
    // A remark such as "(3 boxes)" does not multiply the number before it.
    if (follows && word.startsWith("(")) close();
    if (isMath(bare) || (follows && (qualifiesNumber(bare) || bare === "or" || bare === "and"))) {
      open.push(word);
      if (/[.;:!?]$/.test(word) || (word.endsWith(",") && !/^[-+]?\d/.test(words[at + 1] ?? ""))) close();
    } else close();
  }
  close();
  return fragments.map((text) => text.replace(/^\((?=[^)]*$)|(?<=^[^([]{1,200})\)$/, ""));
}

/** The value at the start of a text. */
function leadingValue(rest: string): string | undefined {
  const [sentence = ""] = withoutMarkup(rest)
    .replace(/(?<=\d)!(?=\s|$)|(?<=^[^{]{1,200})\}$/, ".")
    .replace(/^(?:\$\$|\\\[)\n/, "")
    .split(/\n|\. |<\/answer>/, 1);
  return readQuantity(sentence) ? sentence.replace(/\.$/, "") : mathFragmentsIn(sentence)[0];
}

/** The result that a text marks with `\boxed{}`, `####` or "the answer is". The last marker wins. */
export function statedResult(text: string): Extracted | undefined {
  const marks = [lastOf(MARKER, text), lastOf(STATEMENT, text)].filter((mark) => mark !== undefined);
  for (const { index, 0: mark } of marks.sort((a, b) => b.index - a.index)) {
    const rest = tidied(text.slice(index + mark.length, index + WINDOW));
    const value = mark.startsWith("\\") ? boxContent(rest) : leadingValue(rest);
    if (value !== undefined) return { text: value, statedAt: index };
  }
  return undefined;
}

/** The answer's result: the marked result, or else the whole answer, or else its last math fragment. */
export function resultOf(answer: string): Extracted | undefined {
  const stated = statedResult(answer);
  if (stated) return stated;
  const ending = withoutMarkup(tidied(answer).slice(-WINDOW));
  const text = readQuantity(ending) ? ending : mathFragmentsIn(ending).at(-1);
  return text === undefined ? undefined : { text };
}

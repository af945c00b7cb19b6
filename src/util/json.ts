import type { Value } from "./value.js";

/** Deeper JSON inside a string stays text: code that walks a value may then recurse safely. */
const MAX_EMBEDDED_DEPTH = 200;
/** JSON with more parts than this also stays text: `{},` is three bytes to send and fifty in memory. */
const MAX_EMBEDDED_PARTS = 500_000;

// With `\d` repeated instead of `\d{16}`, V8 can skip through the text instead of trying each position.
const LONG_DIGITS = new RegExp("\\d".repeat(16));
const LONG_INTEGER = /(?:^|[\s:,[])-?\d{16}/;
const JSON_START = /^\s*[[{"]/;
const CUT_JSON_START = /^\s*(?:\{\s*(?:"|$)|\[\s*(?:[[{"]|$))/;

/** The index of the quote that closes the string opening at `start`, or the text's length. */
export function closingQuote(text: string, start: number): number {
  const quote = text.charAt(start);
  for (let at = text.indexOf(quote, start + 1); at !== -1; at = text.indexOf(quote, at + 1)) {
    let slashes = 0;
    while (text[at - 1 - slashes] === "\\") slashes++;
    if (slashes % 2 === 0) return at;
  }
  return text.length;
}

function quoteLongIntegers(text: string): string {
  const token = /"|-?\d[\d.eE+-]*/g;
  let quoted = "";
  let copied = 0;
  for (let match = token.exec(text); match; match = token.exec(text)) {
    const [literal] = match;
    if (literal === '"') token.lastIndex = closingQuote(text, match.index) + 1;
    else if (literal.length > 15 && /^-?[1-9]\d+$/.test(literal) && !Number.isSafeInteger(Number(literal))) {
      quoted += `${text.slice(copied, match.index)}"${literal}"`;
      copied = token.lastIndex;
    }
  }
  return quoted + text.slice(copied);
}

/** How often a character occurs, counted to just past `limit`. */
function countOf(char: string, text: string, limit: number): number {
  let count = 0;
  for (let at = text.indexOf(char); at !== -1 && count <= limit; at = text.indexOf(char, at + 1)) count++;
  return count;
}

/** Whether JSON text opens more than `limit` arrays and objects inside one another. */
export function nestsDeeperThan(text: string, limit: number): boolean {
  if (text.length <= limit || countOf("[", text, limit) + countOf("{", text, limit) <= limit) return false;
  let depth = 0;
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (char === '"') at = closingQuote(text, at);
    else if (char === "]" || char === "}") depth--;
    else if ((char === "[" || char === "{") && ++depth > limit) return true;
  }
  return false;
}

function holdsTooManyParts(text: string): boolean {
  let parts = 0;
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (char === '"') at = closingQuote(text, at);
    else if ((char === "," || char === "[" || char === "{") && ++parts > MAX_EMBEDDED_PARTS) return true;
  }
  return false;
}

/** `JSON.parse`, except that integers past 2^53 become strings instead of being rounded. */
export const parseJson = (text: string): Value =>
  JSON.parse(LONG_DIGITS.test(text) && LONG_INTEGER.test(text) ? quoteLongIntegers(text) : text);

/** The value that JSON text holds, or undefined where it is not JSON. */
export function tryParseJson(text: string): Value | undefined {
  // A throw costs more than most parses, and truncated text rarely ends with the right bracket.
  const closer = text[0] === "{" ? "}" : text[0] === "[" ? "]" : undefined;
  if (closer && !text.trimEnd().endsWith(closer)) return undefined;
  if (text.length > 2 * MAX_EMBEDDED_DEPTH && nestsDeeperThan(text, MAX_EMBEDDED_DEPTH)) return undefined;
  if (text.length > MAX_EMBEDDED_PARTS && holdsTooManyParts(text)) return undefined;
  try {
    return parseJson(text);
  } catch {
    return undefined;
  }
}

/** Parses an object, list or quoted string inside a string, however often it was encoded. `"42"` stays text. */
export function unwrapJson(value: Value): Value {
  let current = value;
  while (typeof current === "string" && JSON_START.test(current)) {
    const parsed = tryParseJson(current);
    if (parsed === undefined) break;
    current = parsed;
  }
  return current;
}

/** Whether the value is text that begins as a JSON object or list but does not parse, as after a length limit. */
export const isCutShort = (value: Value | undefined): boolean =>
  typeof value === "string" && CUT_JSON_START.test(value) && tryParseJson(value) === undefined;

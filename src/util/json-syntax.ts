import { messageOf } from "./errors.js";
import { closingQuote, parseJson } from "./json.js";
import type { Value } from "./value.js";

/** Python's `json.dumps` writes NaN and Infinity bare, which is not JSON. */
function quoteNonFinite(text: string): string {
  const token = /"|([:,[]\s*)(NaN|-?Infinity)/g;
  let quoted = "";
  let copied = 0;
  for (let match = token.exec(text); match; match = token.exec(text)) {
    if (match[0] === '"') token.lastIndex = closingQuote(text, match.index) + 1;
    else {
      quoted += `${text.slice(copied, match.index)}${match[1]}"${match[2]}"`;
      copied = token.lastIndex;
    }
  }
  return quoted + text.slice(copied);
}

/** Whether the text is JSON, or could be with more after it. */
function beginsJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch (error) {
    const message = messageOf(error);
    const position = /at position (\d+)(?: \(line \d+ column \d+\))?$/.exec(message)?.[1];
    return position ? Number(position) >= text.length : message.startsWith("Unexpected end");
  }
}

/** V8 gives no position for an unexpected token, so the first bad character is found by binary search. */
function errorOffset(text: string): number {
  if (beginsJson(text)) return text.length;
  let good = 0;
  let bad = text.length;
  while (bad - good > 1) {
    const middle = (good + bad) >>> 1;
    if (beginsJson(text.slice(0, middle))) good = middle;
    else bad = middle;
  }
  return good;
}

/** How many line breaks come before `end`. */
export function linesBefore(text: string | Buffer, end: number): number {
  let count = 0;
  for (let at = text.indexOf("\n"); at !== -1 && at < end; at = text.indexOf("\n", at + 1)) count++;
  return count;
}

const PASTE_ARTIFACTS: [RegExp, string][] = [
  [/[“”„‘’]/, "a curly quote"],
  [/[\u00a0\u2000-\u200b\u202f]/, "a no-break or invisible space"],
  [/\//, "JSON has no comments"],
  [/`/, "as in a Markdown code fence"],
];

/** Describes an unexpected character, and names those that come from pasting, because they are hard to see. */
export function unexpected(char: string): string {
  const name = PASTE_ARTIFACTS.find(([pattern]) => pattern.test(char))?.[1];
  return `unexpected ${JSON.stringify(char)}${name ? ` (${name})` : ""}`;
}

/** The syntax error in text that `parseDocument` rejected, and its line. It parses the text many times. */
export function findJsonError(broken: string): { line: number; problem: string } {
  const text = quoteNonFinite(broken.trimEnd());
  const offset = errorOffset(text);
  const char = text[offset];
  const cutShort = char === undefined || char === "\n" || char === "\r";
  return {
    line: linesBefore(text, offset) + 1,
    problem: cutShort ? "it is cut short" : unexpected(char),
  };
}

/** Parses JSON as trace tools write it, with long integers kept exact. It throws a `SyntaxError`. */
export function parseDocument(text: string): Value {
  try {
    return parseJson(text);
  } catch (error) {
    if (!/NaN|Infinity/.test(text)) throw error;
    return parseJson(quoteNonFinite(text));
  }
}

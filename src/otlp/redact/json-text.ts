// Redaction inside JSON text. It edits the text in place, so that what is not secret stays as it was written.

import { closingQuote } from "../../util/json.js";
import { REDACTED } from "../../util/value.js";

const REDACTED_JSON = JSON.stringify(REDACTED);

/** Start and end offsets in a text. */
export type TextRange = [start: number, end: number];

export interface Secrets {
  removesKey(key: string): boolean;
  /** Where the patterns match, in order and without overlaps. */
  find(text: string): TextRange[];
}

export class Edits {
  private edited = "";
  private copied = 0;

  constructor(private readonly text: string) {}

  replace(start: number, end: number, replacement: string): void {
    this.edited += this.text.slice(this.copied, start) + replacement;
    this.copied = end;
  }

  result(): string {
    return this.edited + this.text.slice(this.copied);
  }
}

function endOfMatch(sticky: RegExp, text: string, at: number): number {
  sticky.lastIndex = at;
  return sticky.test(text) ? sticky.lastIndex : -1;
}

const COLON = /\s*:\s*/y;
const BARE_VALUE = /[^\s,\]}]*/y;

/** Where the value that starts at `start` ends. A truncated value runs to the end of the text. */
function valueEnd(text: string, start: number): number {
  if (!"\"'[{(".includes(text.charAt(start))) return endOfMatch(BARE_VALUE, text, start);
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    const char = text.charAt(at);
    if (char === '"' || char === "'") at = closingQuote(text, at);
    else if ("[{(".includes(char)) depth++;
    else if ("]})".includes(char)) depth--;
    if (depth === 0) return Math.min(at + 1, text.length);
  }
  return text.length;
}

/** Undoes JSON's escapes, and leaves alone any that JSON does not have. */
function unescaped(literal: string): string {
  if (!literal.includes("\\")) return literal;
  return literal.replace(/\\(?:u[\da-fA-F]{4}|["\\/bfnrt])/g, (sequence) => JSON.parse(`"${sequence}"`));
}

const escaped = (text: string): string => JSON.stringify(text).slice(1, -1);

/** Redacts valid JSON token by token, so that it stays valid. `redactString` is given each string's real content. */
export function redactJson(text: string, secrets: Secrets, redactString: (content: string) => string): string {
  const edits = new Edits(text);
  const token = /"|-?\d[\d.eE+-]*/g;
  let key: TextRange | undefined;
  for (let match = token.exec(text); match; match = token.exec(text)) {
    const start = match.index;
    const isString = match[0] === '"';
    const end = isString ? closingQuote(text, start) + 1 : token.lastIndex;
    token.lastIndex = end;
    const content = isString ? unescaped(text.slice(start + 1, end - 1)) : match[0];
    const redacted = redactString(content);
    if (redacted !== content) edits.replace(start, end, JSON.stringify(redacted));
    if (key?.[1] === start && redacted === content && spansMember(text.slice(key[0], end), start - key[0], secrets)) {
      edits.replace(start, end, REDACTED_JSON);
    }

    const valueStart = isString ? endOfMatch(COLON, text, end) : -1;
    key = valueStart === -1 ? undefined : [start, valueStart];
    if (key && secrets.removesKey(content)) {
      token.lastIndex = valueEnd(text, valueStart);
      edits.replace(valueStart, token.lastIndex, REDACTED_JSON);
    }
  }
  return edits.result();
}

/** A pattern such as `"token":\s*"\w+"` matches neither a key nor its value, only the two together. */
const spansMember = (member: string, valueStart: number, secrets: Secrets): boolean =>
  secrets.find(member).some(([start, end]) => start < valueStart && end > valueStart);

/** Redacts secrets hidden by escapes in text that is not valid JSON, such as JSON truncated or quoted in a prompt. */
export function redactEscapedStrings(text: string, redactString: (content: string) => string): string {
  if (!text.includes("\\")) return text;
  const edits = new Edits(text);
  // One stray quote swaps inside and outside, so all text between two quotes is treated as a string.
  for (let quote = text.indexOf('"'); quote !== -1 && quote < text.length; ) {
    const start = quote + 1;
    quote = closingQuote(text, quote);
    const literal = text.slice(start, quote);
    const content = unescaped(literal);
    const redacted = content === literal ? content : redactString(content);
    if (redacted !== content) edits.replace(start, quote, escaped(redacted));
  }
  return edits.result();
}

/** Replaces the values of removed keys in text that is not valid JSON, Python's printed dicts included. */
export function redactQuotedKeys(text: string, secrets: Secrets): string {
  const edits = new Edits(text);
  const keyEnd = /["']\s*:\s*/g;
  for (let match = keyEnd.exec(text); match; match = keyEnd.exec(text)) {
    const quote = text.charAt(match.index);
    const opening = match.index === 0 ? -1 : text.lastIndexOf(quote, match.index - 1);
    if (opening === -1 || !secrets.removesKey(unescaped(text.slice(opening + 1, match.index)))) continue;
    const start = keyEnd.lastIndex;
    const end = valueEnd(text, start);
    if (end > start) edits.replace(start, end, quote + REDACTED + quote);
    keyEnd.lastIndex = end;
  }
  return edits.result();
}

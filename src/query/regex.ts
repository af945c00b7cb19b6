import { RE2JS } from "re2js";
import type { z } from "zod";
import { InputError, messageOf } from "../util/errors.js";
import { clip } from "../util/value.js";
import { compiledText } from "./input-limits.js";

export interface RegexMatch {
  text: string;
  start: number;
  end: number;
}

/** A user's regular expression. Each search takes time linear in the text. */
export interface Regex {
  readonly source: string;
  /** Whether it matches anywhere in the text. */
  test(text: string): boolean;
  /** Whether it matches at the start, like Python's `re.match`. */
  matchesStart(text: string): boolean;
  /** The matches that do not overlap, from left to right, up to `limit` of them. */
  findAll(text: string, limit?: number): RegexMatch[];
}

/** Converts Python and JavaScript syntax that RE2 writes differently. RE2's `\w` and `\d` are ASCII with any flag. */
const toRe2Syntax = (source: string): string =>
  source
    .replace(/^\(\?([aimsu]+)\)/, (_all, flags: string) => `(?${flags.replace(/[au]/g, "")})`.replace("(?)", ""))
    .replace(/\\(?:u([\da-fA-F]{4})|[\s\S])/g, (escaped, hex) =>
      hex ? `\\x{${hex}}` : escaped === "\\Z" ? "\\z" : escaped,
    );

function rejectionReason(source: string, error: unknown): string {
  const unescaped = source.replace(/\\[^1-9k]/g, "");
  if (/\(\?<?[=!]/.test(unescaped)) {
    return "look-around cannot run in linear time. Match the text itself, and put what must not match in a negated condition";
  }
  if (/\\[1-9k]|\(\?P=/.test(unescaped)) {
    return "a back-reference cannot run in linear time. Write out the text that it refers to";
  }
  const cause = messageOf(error).replace(/^error parsing regexp: /, "");
  return `${clip(cause, 120)}. Use RE2 syntax, with a backslash before a special character to match it literally`;
}

/** Limits for one expression and for all of a rule's, in characters after expanding counted repeats like `{3}`. */
const MAX_SIZE = 20_000;
const MAX_TOTAL_SIZE = 200_000;
/** A Unicode class is a table of up to a thousand ranges. */
const UNICODE_CLASS_SIZE = 50;
const TOKEN = /\\Q.*?(?:\\E|$)|\\[pPx]\{\w*\}|\\.|\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]\\])*\]?|\{(\d+)(?:,(\d*))?\}|./gs;

let sizeLeft: number | undefined;

/** Limits the total size of the expressions that `read` compiles. Nested calls share the limit. */
export function withRegexBudget<T>(read: () => T): T {
  if (sizeLeft !== undefined) return read();
  sizeLeft = MAX_TOTAL_SIZE;
  try {
    return read();
  } finally {
    sizeLeft = undefined;
  }
}

function expandedSize(source: string): number {
  const groupStarts: number[] = [];
  let size = 0;
  let repeatable = 0;
  for (const [token, least, most] of source.matchAll(TOKEN)) {
    // RE2 itself rejects a count above 1000, with a clearer message.
    if (least) size += repeatable * Math.min(Math.max(Number(most || least) - 1, 0), 1000);
    else if (token === ")") repeatable = size - (groupStarts.pop() ?? 0);
    else if (token === "(") groupStarts.push(size);
    else repeatable = 1;
    size += token.length + UNICODE_CLASS_SIZE * (token.match(/\\p/gi)?.length ?? 0);
  }
  return size;
}

function rejectIfTooLarge(source: string): void {
  const size = source.length > MAX_SIZE ? source.length : expandedSize(source);
  if (size > MAX_SIZE) {
    const why = `with its repeats written out it is over ${MAX_SIZE} characters. Shorten it, or use + for a {count}`;
    throw new InputError("invalid_regex", `Cannot use the regular expression /${clip(source, 80)}/: ${why}.`);
  }
  if (sizeLeft === undefined) return;
  sizeLeft -= size;
  if (sizeLeft >= 0) return;
  const message = `With their repeats written out, the regular expressions here are over ${MAX_TOTAL_SIZE} characters in all. Use fewer.`;
  throw new InputError("invalid_regex", message);
}

function compileRe2(source: string): RE2JS {
  rejectIfTooLarge(source);
  try {
    return RE2JS.compile(toRe2Syntax(source));
  } catch (cause) {
    const message = `Cannot use the regular expression /${clip(source, 80)}/: ${rejectionReason(source, cause)}.`;
    throw new InputError("invalid_regex", message, { cause });
  }
}

export function compileRegex(source: string): Regex {
  const pattern = compileRe2(source);
  return {
    source,
    test: (text) => pattern.test(text),
    matchesStart: (text) => pattern.matcher(text).lookingAt(),
    findAll(text, limit = Number.POSITIVE_INFINITY) {
      const matches: RegexMatch[] = [];
      for (const matcher = pattern.matcher(text); matches.length < limit && matcher.find(); ) {
        const [start, end] = [matcher.start(), matcher.end()];
        matches.push({ text: text.slice(start, end), start, end });
      }
      return matches;
    },
  };
}

export const regexSchema: z.ZodType<Regex> = compiledText(compileRegex);

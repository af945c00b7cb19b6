import { REDACTED } from "../../util/value.js";
import { nameMatcher } from "../../util/wildcards.js";
import { Edits, redactEscapedStrings, redactJson, redactQuotedKeys, type Secrets, type Stretch } from "./json-text.js";

/** What must not be stored. */
export interface Redactor {
  /** Whether an attribute or map entry with this key is removed. */
  removesKey(key: string): boolean;
  /** The text with each secret replaced. JSON stays JSON. */
  redactText(text: string): string;
}

/** JSON in a string in JSON, and so on. What lies deeper is replaced unread. */
const MAX_ENCODINGS = 16;
const MAX_REMEMBERED = 10_000;
const MAX_REMEMBERED_LENGTH = 100;

/** A compiled regular expression. */
export interface Pattern {
  test(text: string): boolean;
  findAll(text: string): { start: number; end: number }[];
}

/** `keys` are exact or hold `*`. */
export function createRedactor({
  keys,
  patterns,
}: {
  keys: readonly string[];
  patterns: readonly Pattern[];
}): Redactor {
  const secrets: Secrets = {
    removesKey: remembering(nameMatcher(keys)),
    find: remembering((text) => findSecrets(text, patterns)),
  };
  return { removesKey: secrets.removesKey, redactText: (text) => redactText(text, secrets, MAX_ENCODINGS) };
}

/** Keys and short values recur in every span, and a look-up is much cheaper than a match. */
function remembering<Result>(compute: (text: string) => Result): (text: string) => Result {
  const known = new Map<string, Result>();
  return (text) => {
    if (text.length > MAX_REMEMBERED_LENGTH) return compute(text);
    let result = known.get(text);
    if (result === undefined) {
      if (known.size === MAX_REMEMBERED) known.clear();
      result = compute(text);
      // A copy: a slice would keep the whole text that it was cut from alive.
      known.set(structuredClone(text), result);
    }
    return result;
  };
}

/** Every pattern sees the original text, so that replacing one match cannot hide another. */
function findSecrets(text: string, expressions: readonly Pattern[]): Stretch[] {
  const matches: Stretch[] = [];
  for (const expression of expressions) {
    if (!expression.test(text)) continue;
    for (const { start, end } of expression.findAll(text)) {
      if (end > start && !isInMarker(text, start, end)) matches.push([start, end]);
    }
  }
  const merged: Stretch[] = [];
  for (const match of matches.sort((a, b) => a[0] - b[0])) {
    const last = merged.at(-1);
    if (last && match[0] < last[1]) last[1] = Math.max(last[1], match[1]);
    else merged.push(match);
  }
  return merged;
}

/** A pattern such as `[A-Z]{8}` matches the marker itself, and text may be redacted twice. */
const isInMarker = (text: string, start: number, end: number): boolean =>
  end - start <= REDACTED.length &&
  text.slice(Math.max(0, end - REDACTED.length), start + REDACTED.length).includes(REDACTED);

function isJson(text: string): boolean {
  if (!/^\s*[[{"]/.test(text) || !'"]}'.includes(text.trimEnd().slice(-1))) return false;
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

function redactText(text: string, secrets: Secrets, encodingsLeft: number): string {
  if (encodingsLeft === 0) return REDACTED;
  const redactString = (content: string) => redactText(content, secrets, encodingsLeft - 1);
  if (isJson(text)) return redactJson(text, secrets, redactString);

  const loose = text.includes(":") ? redactQuotedKeys(text, secrets) : text;
  // Escapes come first: a pattern run on the raw text could take half of a secret, and leave the rest unmatched.
  const plain = redactEscapedStrings(loose, redactString);
  const edits = new Edits(plain);
  for (const [start, end] of secrets.find(plain)) edits.replace(start, end, REDACTED);
  return edits.result();
}

import { REDACTED, type Value } from "../../util/value.js";
import { nameMatcher } from "../../util/wildcards.js";
import {
  Edits,
  redactEscapedStrings,
  redactJson,
  redactQuotedKeys,
  type Secrets,
  type TextRange,
} from "./json-text.js";

/** Where the conventions record conversation and user ids. */
interface IdPlaces {
  attributes: readonly string[];
  /** Keys in the JSON text of the attribute `metadata`. */
  metadata: readonly string[];
  /** The id that a recorded value gives, if any. */
  read(value: Value | undefined): string | undefined;
}

/** Removes data that must not be stored. */
export interface Redactor {
  /** Whether an attribute or map entry with this key is removed. */
  removesKey(key: string): boolean;
  /** The text with each secret replaced. JSON stays JSON. */
  redactText(text: string): string;
  idPlaces: IdPlaces;
  /** What stands for a conversation or user id that would be removed or changed. */
  pseudonymOf(id: string): string;
}

/** How deep JSON may be nested in JSON strings. Anything deeper is redacted without being read. */
const MAX_ENCODINGS = 16;
const MAX_CACHED = 10_000;
const MAX_CACHED_LENGTH = 100;

/** A compiled regular expression. */
export interface Pattern {
  test(text: string): boolean;
  findAll(text: string): { start: number; end: number }[];
}

/** `keys` are exact names or `*` patterns. */
export function createRedactor(
  { keys, patterns }: { keys: readonly string[]; patterns: readonly Pattern[] },
  ids: Pick<Redactor, "idPlaces" | "pseudonymOf">,
): Redactor {
  const secrets: Secrets = {
    removesKey: memoize(nameMatcher(keys)),
    find: memoize((text) => findSecrets(text, patterns)),
  };
  return { removesKey: secrets.removesKey, redactText: (text) => redactText(text, secrets, MAX_ENCODINGS), ...ids };
}

/** Keys and short values recur in every span, and a look-up is much cheaper than a match. */
function memoize<Result>(compute: (text: string) => Result): (text: string) => Result {
  const cache = new Map<string, Result>();
  return (text) => {
    if (text.length > MAX_CACHED_LENGTH) return compute(text);
    let result = cache.get(text);
    if (result === undefined) {
      if (cache.size === MAX_CACHED) cache.clear();
      result = compute(text);
      // A copy: a slice would keep the whole text that it was cut from alive.
      cache.set(structuredClone(text), result);
    }
    return result;
  };
}

/** Every pattern sees the original text, so that replacing one match cannot hide another. */
function findSecrets(text: string, expressions: readonly Pattern[]): TextRange[] {
  const matches: TextRange[] = [];
  for (const expression of expressions) {
    if (!expression.test(text)) continue;
    for (const { start, end } of expression.findAll(text)) {
      if (end > start && !isInMarker(text, start, end)) matches.push([start, end]);
    }
  }
  const merged: TextRange[] = [];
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

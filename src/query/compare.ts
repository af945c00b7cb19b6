import { withStandardRedactions } from "../dialects/markers/redactions.js";
import { isUnreadRepr, unwrapPython } from "../dialects/payloads/python.js";
import { isCutShort, unwrapJson } from "../util/json.js";
import { isPseudonym, maskPseudonyms } from "../util/pseudonym.js";
import { asText, field, isMap, REDACTED, type Value } from "../util/value.js";
import type { Regex } from "./regex.js";
import { allOf, either, MAYBE, NO, someOf, type Truth, truthOf, YES } from "./three-valued-logic.js";

const INTEGER = /^-?\d{1,400}$/;
const DECIMAL = /^-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?$/;

const isRedacted = (value: Value): value is `${string}${typeof REDACTED}${string}` =>
  typeof value === "string" && value.includes(REDACTED);

/** Parses an object or a list that was recorded as JSON text or as a Python `repr`. */
export const unwrap = (value: Value): Value => unwrapPython(unwrapJson(value));

/** Whether the text represents an object or a list that `unwrap` could not parse. */
export const hidesStructure = (value: Value): boolean =>
  typeof value === "string" && (withStandardRedactions(value) === REDACTED || isUnreadRepr(value) || isCutShort(value));

/** Redacted text can equal only a value that starts and ends with its unredacted parts. */
function couldEqual(redacted: string, other: Value): boolean {
  if (redacted === REDACTED || isRedacted(other)) return true;
  if (typeof other === "object") return false;
  const pieces = redacted.split(REDACTED);
  return String(other).startsWith(pieces[0] ?? "") && String(other).endsWith(pieces.at(-1) ?? "");
}

const isExactly = (number: Value, text: Value): boolean =>
  Number.isInteger(number) && !Number.isSafeInteger(number) && BigInt(number as number).toString() === text;

function sameStructure(structure: Value, other: Value): Truth {
  const parsed = unwrap(other);
  if (hidesStructure(parsed)) return MAYBE;
  if (Array.isArray(structure)) {
    if (!Array.isArray(parsed) || parsed.length !== structure.length) return NO;
    return allOf(structure.entries(), ([index, item]) => sameValue(item, parsed[index] ?? null));
  }
  if (!isMap(structure) || !isMap(parsed) || Object.keys(parsed).length !== Object.keys(structure).length) return NO;
  return allOf(Object.entries(structure), ([key, item]) => {
    const counterpart = field(parsed, key);
    return counterpart === undefined ? NO : sameValue(item, counterpart);
  });
}

/**
 * Deep equality of typed values, `MAYBE` where the result depends on redacted text. An object or a list also equals its
 * JSON text, and an integer above 2^53 equals its digits as a string, because they may be recorded that way.
 */
export function sameValue(a: Value, b: Value): Truth {
  if (a !== null && typeof a === "object") return sameStructure(a, b);
  if (b !== null && typeof b === "object") return sameStructure(b, a);
  // Two pseudonyms are equal exactly if their ids are. Any other value may be the id behind a pseudonym.
  if (isPseudonym(a) !== isPseudonym(b)) return MAYBE;
  if (isRedacted(a)) return couldEqual(a, b) ? MAYBE : NO;
  if (isRedacted(b)) return couldEqual(b, a) ? MAYBE : NO;
  return truthOf(a === b || isExactly(a, b) || isExactly(b, a));
}

/** Searches text. An object or a list is searched as JSON, and also string by string to avoid JSON's escapes. */
function searchText(value: Value, search: (text: string) => Truth): Truth {
  const inStrings = (item: Value): Truth => {
    if (typeof item !== "string") return item && typeof item === "object" ? someOf(Object.values(item), inStrings) : NO;
    const truth = search(maskPseudonyms(item));
    return truth === NO && isCutShort(item) ? MAYBE : truth;
  };
  if (typeof value === "string") return inStrings(value);
  const asJson = search(maskPseudonyms(asText(value)));
  return asJson === YES ? YES : either(asJson, inStrings(value));
}

const hasSubstring = (value: Value, part: string): Truth =>
  searchText(value, (text) => {
    if (!isRedacted(text)) return truthOf(text.includes(part));
    const readable = part.includes(REDACTED) ? [text] : text.split(REDACTED);
    return readable.some((piece) => piece.includes(part)) ? YES : MAYBE;
  });

/** Tests membership for a list. For any other value, and for the objects inside a list, tests for a substring. */
export function containsValue(value: Value, part: Value): Truth {
  const parsed = typeof part === "string" ? value : unwrap(value);
  if (Array.isArray(parsed)) {
    return someOf(parsed, (item) =>
      typeof part === "string" && item && typeof item === "object" ? hasSubstring(item, part) : sameValue(item, part),
    );
  }
  if (typeof part === "object") return hidesStructure(parsed) ? MAYBE : NO;
  return parsed === null ? NO : hasSubstring(parsed, String(part));
}

export function matchesRegex(value: Value, regex: Regex): Truth {
  if (value === null) return NO;
  return searchText(value, (text) => {
    if (!isRedacted(text)) return truthOf(regex.test(text));
    // Only a match that is entirely inside the unredacted text counts.
    const matches = regex.findAll(text.replaceAll(REDACTED, "\ufffd"), 100);
    return matches.some((match) => !match.text.includes("\ufffd")) ? YES : MAYBE;
  });
}

type Ordered = number | bigint | string;

export const ORDERINGS = {
  gt: (a: Ordered, b: Ordered) => a > b,
  gte: (a: Ordered, b: Ordered) => a >= b,
  lt: (a: Ordered, b: Ordered) => a < b,
  lte: (a: Ordered, b: Ordered) => a <= b,
};
export type Ordering = keyof typeof ORDERINGS;

function asNumber(value: Value): number | bigint | undefined {
  if (typeof value !== "string") return typeof value === "number" ? value : undefined;
  return INTEGER.test(value) ? BigInt(value) : DECIMAL.test(value) ? Number(value) : undefined;
}

/** Digits in a string count as a number: a model that passes "250" has still passed more than 100. */
export function inOrder(a: Value, ordering: Ordering, b: Value): Truth {
  if ([a, b].some((side) => isRedacted(side) || isPseudonym(side))) return MAYBE;
  const [left, right] = [asNumber(a), asNumber(b)];
  if (left !== undefined && right !== undefined) return truthOf(ORDERINGS[ordering](left, right));
  const bothWords = typeof a === "string" && typeof b === "string" && left === undefined && right === undefined;
  // UTF-8 sorts by code point, as RFC 9535 requires. JavaScript's own order puts emoji before U+E000 to U+FFFF.
  return truthOf(bothWords && ORDERINGS[ordering](Buffer.compare(Buffer.from(a), Buffer.from(b)), 0));
}

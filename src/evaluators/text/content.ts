import { sameValue, unwrap } from "../../query/compare.js";
import { allOf, MAYBE, NO, type Truth } from "../../query/three-valued-logic.js";
import { isCutShort, tryParseJson } from "../../util/json.js";
import { asText, field, isMap, REDACTED, type Value, type ValueMap } from "../../util/value.js";
import { nfc } from "./unicode.js";

const PYTHON_CONSTANTS = new Map<string, Value>([
  ["True", true],
  ["False", false],
  ["None", null],
]);

/** If the whole text is one code fence, returns its content. Otherwise returns the trimmed text. */
export function unfenced(text: string): string {
  const trimmed = text.trim();
  const opening = /^```(?:json\w?|\w{1,20}(?=\s{0,20}\n))?/i.exec(trimmed)?.[0];
  return opening && trimmed.endsWith("```") ? trimmed.slice(opening.length, -3).trim() : trimmed;
}

/** Parses text as JSON or as a Python literal. Any other value is returned unchanged. */
export function parsed(value: Value): Value {
  if (typeof value !== "string") return value;
  const text = unfenced(value);
  const json = PYTHON_CONSTANTS.has(text) ? PYTHON_CONSTANTS.get(text) : tryParseJson(text);
  if (json !== undefined) return json;
  const opened = unwrap(text);
  return opened === text ? value : opened;
}

export const isStructure = (value: Value): boolean => typeof value === "object" && value !== null;

/** The texts, numbers and booleans in a value, each as text. */
export function leavesOf(value: Value): string[] {
  if (value === null) return [];
  return typeof value === "object" ? Object.values(value).flatMap(leavesOf) : [String(value)];
}

/** A value as plain text, for the checks that count words, quotes or citations. */
export const proseOf = (value: Value): string => leavesOf(value).join("\n\n");

/** The texts to search: the whole value, plus each unescaped leaf if the value is or parses to a list or map. */
export function searchable(value: Value): string[] {
  const opened = parsed(value);
  return [asText(value), ...(isStructure(opened) ? leavesOf(opened) : [])];
}

/** Transforms text, but leaves its redaction markers unchanged. */
export const aroundRedactions = (text: string, change: (piece: string) => string): string =>
  text.split(REDACTED).map(change).join(REDACTED);

/** The value with all its text in NFC. */
export function composed(value: Value): Value {
  if (Array.isArray(value)) return value.map(composed);
  if (!isMap(value)) return typeof value === "string" ? nfc(value) : value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [nfc(key), composed(item)]));
}

/** Deep equality. Unlike `sameValue`, it does not parse the strings inside a structure. */
export function sameData(a: Value, b: Value): Truth {
  if (!isStructure(a) && !isStructure(b)) return sameValue(a, b);
  if ([a, b].some((value) => value === REDACTED || isCutShort(value))) return MAYBE;
  if (Array.isArray(a) && Array.isArray(b)) {
    return a.length === b.length ? allOf(a.entries(), ([index, item]) => sameData(item, b[index] ?? null)) : NO;
  }
  return isMap(a) && isMap(b) && Object.keys(a).length === Object.keys(b).length ? hasEntries(a, b) : NO;
}

export const hasEntries = (whole: ValueMap, part: ValueMap): Truth =>
  allOf(Object.entries(part), ([key, item]) => {
    const found = field(whole, key);
    return found === undefined ? NO : sameData(found, item);
  });

/** Equality for answers, which a trace stores as text: "42" equals 42, and JSON text equals its parsed value. */
export function sameAnswer(a: Value, b: Value): Truth {
  const [left, right] = [parsed(a), parsed(b)];
  const asWritten = typeof a === "string" && typeof b === "string" && !(isStructure(left) && isStructure(right));
  return asWritten ? sameValue(nfc(a), nfc(b)) : sameData(composed(left), composed(right));
}

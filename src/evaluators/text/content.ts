import { sameValue, unwrap } from "../../query/compare.js";
import { allOf, MAYBE, NO, type Truth } from "../../query/truth.js";
import { isCutShort, tryParseJson } from "../../util/json.js";
import { asText, field, isMap, REDACTED, type Value, type ValueMap } from "../../util/value.js";
import { nfc } from "./unicode.js";

const PYTHON_CONSTANTS = new Map<string, Value>([
  ["True", true],
  ["False", false],
  ["None", null],
]);

/** The inside of the code fence that is the whole of the text; else the text. */
export function unfenced(text: string): string {
  const trimmed = text.trim();
  const opening = /^```(?:json\w?|\w{1,20}(?=\s{0,20}\n))?/i.exec(trimmed)?.[0];
  return opening && trimmed.endsWith("```") ? trimmed.slice(opening.length, -3).trim() : trimmed;
}

/** The value that text spells, as JSON or as Python prints it. Anything else comes back as it is. */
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

/** A value as running text, for the checks that count. */
export const proseOf = (value: Value): string => leavesOf(value).join("\n\n");

/** What a search reads: the value as text, and where it is or spells a structure, each text in it free of escapes. */
export function searchable(value: Value): string[] {
  const opened = parsed(value);
  return [asText(value), ...(isStructure(opened) ? leavesOf(opened) : [])];
}

/** Changes text, and leaves the marks of redaction in it as they are. */
export const aroundRedactions = (text: string, change: (piece: string) => string): string =>
  text.split(REDACTED).map(change).join(REDACTED);

/** The value with all its text in NFC. */
export function composed(value: Value): Value {
  if (Array.isArray(value)) return value.map(composed);
  if (!isMap(value)) return typeof value === "string" ? nfc(value) : value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [nfc(key), composed(item)]));
}

/** Deep equality. Unlike `sameValue`, it takes text inside a structure for text, whatever it spells. */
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

/** Equality for answers, which a trace holds as text: "42" is 42, and JSON text is what it spells. */
export function sameAnswer(a: Value, b: Value): Truth {
  const [left, right] = [parsed(a), parsed(b)];
  const asWritten = typeof a === "string" && typeof b === "string" && !(isStructure(left) && isStructure(right));
  return asWritten ? sameValue(nfc(a), nfc(b)) : sameData(composed(left), composed(right));
}

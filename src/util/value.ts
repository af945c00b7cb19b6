/** Any recorded content. Integers past 2^53 are held as decimal strings, so that they stay exact. */
export type Value = null | boolean | number | string | Value[] | ValueMap;
export type ValueMap = { [key: string]: Value };

/** What redaction leaves in place of a secret. */
export const REDACTED = "[REDACTED]";

export const isMap = (value: unknown): value is ValueMap =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** A map without a prototype, in which `__proto__` and `constructor` are keys like any other. */
export const emptyMap = (): ValueMap => Object.create(null);

/**
 * `{ ...base, ...over }`. V8 makes a new shape each time that a literal begins with a spread and then adds a key, which
 * takes ten times as long and slows all code that reads the object.
 */
export const overlaid = (base: ValueMap, over: ValueMap): ValueMap => ({
  __proto__: Object.prototype as ValueMap,
  ...base,
  ...over,
});

/** Reads an own key, and returns undefined for anything that is not a map. */
export const field = (value: Value | undefined, key: string): Value | undefined =>
  isMap(value) && Object.hasOwn(value, key) ? value[key] : undefined;

export const exactInteger = (integer: bigint): number | string =>
  Number.isSafeInteger(Number(integer)) ? Number(integer) : integer.toString();

export const asText = (value: Value): string => (typeof value === "string" ? value : JSON.stringify(value));

/** Equal for equal values whatever their key order, so it can index them. */
export function canonical(value: Value): string {
  if (Array.isArray(value)) return `[${value.map(canonical).join(",")}]`;
  if (!isMap(value)) return typeof value === "string" ? JSON.stringify(value) : String(value);
  const entries = Object.keys(value)
    .sort()
    .map((key) => `${JSON.stringify(key)}:${canonical(value[key] ?? null)}`);
  return `{${entries.join(",")}}`;
}

export const valuesEqual = (a: Value, b: Value): boolean =>
  a === b || (typeof a === "object" && typeof b === "object" && canonical(a) === canonical(b));

/** Shortens text for a message, without splitting a surrogate pair. */
export function clip(text: string, maxLength: number): string {
  if (text.length <= maxLength) return text;
  return `${text.slice(0, maxLength - 1).replace(/[\ud800-\udbff]$/, "")}…`;
}

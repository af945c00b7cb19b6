import { field, isMap, REDACTED, type Value, valuesEqual } from "../../util/value.js";

/** Whether content was not recorded, or was redacted as a whole. */
export const isHidden = (value: Value | undefined): boolean => value === undefined || value === REDACTED;

const isRedacted = (value: Value): boolean => typeof value === "string" && value.includes(REDACTED);

/** Whether two values may have been equal before any part of them was redacted. */
export function mayBeEqual(a: Value | undefined, b: Value | undefined): boolean {
  if (a === undefined || b === undefined) return false;
  if (isRedacted(a) || isRedacted(b)) return true;
  if (Array.isArray(a) && Array.isArray(b))
    return a.length === b.length && a.every((item, index) => mayBeEqual(item, b[index]));
  if (!isMap(a) || !isMap(b)) return valuesEqual(a, b);
  const keys = Object.keys(a);
  return keys.length === Object.keys(b).length && keys.every((key) => mayBeEqual(a[key], field(b, key)));
}

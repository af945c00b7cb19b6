import { unwrapJson } from "../../util/json.js";
import { field, isMap, REDACTED, type Value, type ValueMap } from "../../util/value.js";

/** The grade of each relevant id, above 0. */
export type Grades = Map<string, number>;
type Entry = [id: string, grade: number];

export const EXPECTED_FORMS = "Give a list of ids, one id, or a map of id to grade with a grade above 0";

const NAMES_IDS = /(^|_)ids?$|[a-z]Ids?$/;
const NAMES_DOCUMENTS = /doc|relevant|source|chunk|qrel/i;

export const idFrom = (value: Value | undefined): string | undefined =>
  typeof value === "number" || (typeof value === "string" && value.trim() !== "" && value !== REDACTED)
    ? String(value)
    : undefined;

const opened = (value: Value): Value =>
  typeof value === "string" && /^\s*[[{]/.test(value) ? unwrapJson(value) : value;

function entry(given: Value | undefined, grade: Value): Entry | undefined {
  const id = idFrom(given);
  return id !== undefined && (typeof grade === "number" || typeof grade === "boolean")
    ? [id, Number(grade)]
    : undefined;
}

const itemEntry = (item: Value): Entry | undefined =>
  isMap(item) ? entry(field(item, "id"), field(item, "grade") ?? 1) : entry(item, 1);

const whole = (entries: (Entry | undefined)[]): Entry[] | undefined =>
  entries.every((one) => one !== undefined) ? entries : undefined;

function entriesOf(value: Value): Entry[] | undefined {
  if (Array.isArray(value)) return whole(value.map(itemEntry));
  if (!isMap(value) || "id" in value) return whole([itemEntry(value)]);
  return whole(Object.entries(value).map(([id, grade]) => entry(id, grade)));
}

/** Finds the list of ids in a map such as `{answer, ids}`. If there are several lists, the key must identify one. */
function idListIn(map: ValueMap): Value | undefined {
  const held = Object.entries(map).filter(
    ([key, value]) => Array.isArray(value) || (isMap(value) && (NAMES_IDS.test(key) || NAMES_DOCUMENTS.test(key))),
  );
  const named = (pattern: RegExp) => held.filter(([key]) => pattern.test(key));
  return [held, named(NAMES_IDS), named(NAMES_DOCUMENTS)].find((some) => some.length === 1)?.[0]?.[1];
}

/** Undefined where the value is in none of the forms, or names no relevant document. */
export function readExpected(given: Value): Grades | undefined {
  const value = opened(given);
  // A truncated list must not be read as a single id.
  if (typeof value === "string" && /^\s*(\[\s*["'{]|\[[\d\s]+,|\{\s*["'])/.test(value)) return undefined;
  const grades: Grades = new Map();
  for (const [id, grade] of entriesOf((isMap(value) && idListIn(value)) || value) ?? [])
    if (grade > (grades.get(id) ?? 0)) grades.set(id, grade);
  return grades.size > 0 ? grades : undefined;
}

/** `expected_output` often holds the answer text. If that were read as an id, every retrieval would score 0. */
export const isProse = (given: Value, retrieved: readonly string[]): boolean =>
  typeof opened(given) === "string" && /\S\s+\S/.test(String(given)) && !retrieved.some((id) => /\s/.test(id));

import { z } from "zod";
import { InputError } from "../util/errors.js";
import { isMap, type Value } from "../util/value.js";

const MAX_LITERAL_DEPTH = 64;
/** The limit for one query or one check. Each value may have to be compiled, or may produce an error message. */
export const MAX_VALUES = 10_000;
const MAX_COUNTED_DEPTH = 300;

/** A value that is referenced twice counts twice. Input that nests too deeply is left for the schema to reject. */
export function holdsTooMany(source: unknown): boolean {
  let count = 0;
  const exceedsLimit = (value: unknown, depth: number): boolean =>
    ++count > MAX_VALUES ||
    depth > MAX_COUNTED_DEPTH ||
    (typeof value === "object" && value !== null && Object.values(value).some((item) => exceedsLimit(item, depth + 1)));
  return exceedsLimit(source, 0) && count > MAX_VALUES;
}

/** A schema for text that is passed to `compile`. An `InputError` from `compile` becomes a validation issue. */
export const compiledText = <Compiled>(compile: (source: string) => Compiled) =>
  z.string().transform((source, context) => {
    try {
      return compile(source);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      context.issues.push({ code: "custom", message: error.message, input: source });
      return z.NEVER;
    }
  });

/** One item or a list of them. An error is reported at its own path, not as a generic union error. */
export function oneOrList<Item>(item: z.ZodType<Item>): z.ZodType<Item[]> {
  return z
    .union([item, z.array(item).min(1, "The list is empty. Add an entry, or drop the key.")])
    .superRefine(
      (_value, { issues }) => {
        const [issue] = issues;
        if (issue?.code !== "invalid_union" || issue.path?.length) return;
        const meant = issue.errors[Array.isArray(issue.input) ? 1 : 0];
        if (meant) issues.splice(0, 1, ...(meant as z.core.$ZodRawIssue[]));
      },
      { when: ({ issues }) => issues.length > 0 },
    )
    .transform((value) => (Array.isArray(value) ? value : [value]));
}

function isValue(value: unknown, depth: number): boolean {
  // An infinite number would be stored as null.
  if (value === null || ["string", "boolean"].includes(typeof value) || Number.isFinite(value)) return true;
  if (depth === MAX_LITERAL_DEPTH || value instanceof Date || !(Array.isArray(value) || isMap(value))) return false;
  return Object.values(value).every((item) => isValue(item, depth + 1));
}

/** Any JSON value. `z.json()` would recurse without a limit and drop a key named `__proto__`. */
export const literalSchema = z
  .unknown()
  .refine(
    (value) => isValue(value, 0),
    `Expected a JSON value that nests at most ${MAX_LITERAL_DEPTH} deep and whose numbers are finite.`,
  ) as z.ZodType<Value>;

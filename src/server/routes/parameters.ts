import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { STATUSES } from "../../evaluators/outcome.js";
import { nameSchema } from "../../rules/rule.js";
import { indexable } from "../../store/db/database.js";
import { badCursor, type Page, type PageRequest } from "../../store/db/paging.js";

export const traceIdSchema = z
  .string()
  .regex(/^[0-9a-fA-F]{32}$/, "A trace id is 32 hex digits.")
  .toLowerCase();

const timeSchema = z.string().transform((text, context) => {
  // An unescaped "+" in a query string arrives as a space. A time without a zone is UTC, wherever we run.
  const [, date, time, zone] =
    /^(\d{4}-\d\d-\d\d)(?:T(\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[ +-]\d\d:?\d\d)?)?$/.exec(text) ?? [];
  const epochMs = Date.parse(`${date}T${time ?? "00:00"}${zone?.replace(" ", "+") ?? "Z"}`);
  if (date && !Number.isNaN(epochMs)) return epochMs;
  context.issues.push({
    code: "custom",
    input: text,
    message: "Expected an ISO 8601 time, such as 2026-03-01T12:00:00Z.",
  });
  return z.NEVER;
});

export const rangeShape = {
  from: timeSchema.optional().describe("From this time on, in ISO 8601."),
  to: timeSchema.optional().describe("Before this time, in ISO 8601."),
};

const LIMIT = "Give a whole number from 1 to 1000.";

export const pageShape = {
  limit: z.coerce.number(LIMIT).int(LIMIT).min(1, LIMIT).max(1000, LIMIT).default(100).describe("Items in a page."),
  cursor: z.string().optional().describe("The `next_cursor` of the page before."),
};

/** A service, conversation or user id in its stored form: very long ones are shortened. */
export const indexedText = z.string().overwrite(indexable);

export const statusSchema = z.enum(STATUSES);
export const reviewerSchema = z
  .string()
  .trim()
  .nullish()
  .transform((name) => name || undefined)
  .pipe(nameSchema.optional())
  .describe("Who is reviewing. It may be left out.");
export const reasonSchema = z.string().max(10_000).optional().describe("Why the reviewer answered so.");
export const nameParams = z.object({ name: z.string() });

/** A page of a list that is held whole in memory. */
export function pageOfList<T>(all: readonly T[], { limit, cursor = "0" }: PageRequest): Page<T> {
  if (!/^\d+$/.test(cursor)) throw badCursor();
  const end = Number(cursor) + limit;
  return { items: all.slice(Number(cursor), end), next_cursor: end < all.length ? String(end) : null };
}

const WAIT = "Give a number of seconds from 0 to 600.";

export const waitShape = {
  wait: z.coerce.number(WAIT).min(0, WAIT).max(600, WAIT).default(0).describe("Seconds to wait for scoring to finish."),
};

/**
 * Polls until the result is `ready` or time runs out, and returns the last result. Polling works whichever node does
 * the scoring.
 */
export async function waitFor<T>(
  seconds: number,
  signal: AbortSignal,
  read: () => Promise<T>,
  ready: (result: T) => boolean,
): Promise<T> {
  const deadline = Date.now() + seconds * 1000;
  for (let pauseMs = 5; ; pauseMs = Math.min(pauseMs * 1.3, 50)) {
    const result = await read();
    if (ready(result) || signal.aborted || Date.now() >= deadline) return result;
    await sleep(Math.min(pauseMs, deadline - Date.now()));
  }
}

/** Selects stored traces, by id or by time. */
export const traceSelectionShape = {
  trace_ids: z
    .array(traceIdSchema)
    .min(1)
    .max(1000)
    .optional()
    .describe("These traces. Without it, those in the time range."),
  service: indexedText.optional(),
  ...rangeShape,
};

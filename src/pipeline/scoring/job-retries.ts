import { KEY_REST_MS } from "../../models/endpoint.js";
import type { Setback } from "../../models/errors.js";

const FIRST_WAIT_MS = 5000;
const LONGEST_WAIT_MS = 600_000;

/** About a day for an outage. A time-out may be billed, and may be this prompt's own fault. A key waits for a person. */
const MAX_RETRIES = { unavailable: 150, timeout: 3, key: Number.POSITIVE_INFINITY };

/** When to run a job again whose score is an `error` for now, or undefined where that score is final. */
export function retryTime(setback: Setback | undefined, retries: number, now: number): number | undefined {
  if (!setback || retries >= MAX_RETRIES[setback.fault]) return undefined;
  const first = setback.fault === "key" ? KEY_REST_MS : FIRST_WAIT_MS;
  return now + Math.round(Math.max(setback.retryAfterMs ?? 0, Math.min(first * 2 ** retries, LONGEST_WAIT_MS)));
}

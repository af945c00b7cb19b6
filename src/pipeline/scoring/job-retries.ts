import { KEY_PAUSE_MS } from "../../models/endpoint.js";
import type { RetryableError } from "../../models/errors.js";
import { backoffMs } from "../../util/backoff.js";

const FIRST_WAIT_MS = 5000;
const LONGEST_WAIT_MS = 600_000;

/** About a day for an outage. A time-out may be billed, and may be this prompt's own fault. A key waits for a person. */
const MAX_RETRIES = { unavailable: 150, timeout: 3, key: Number.POSITIVE_INFINITY };

/** When to run a job again whose score is an `error` for now, or undefined where that score is final. */
export function retryTime(retryable: RetryableError | undefined, retries: number, now: number): number | undefined {
  if (!retryable || retries >= MAX_RETRIES[retryable.kind]) return undefined;
  const firstMs = retryable.kind === "key" ? KEY_PAUSE_MS : FIRST_WAIT_MS;
  return (
    now + Math.round(Math.max(retryable.retryAfterMs ?? 0, backoffMs({ firstMs, maxMs: LONGEST_WAIT_MS }, retries)))
  );
}

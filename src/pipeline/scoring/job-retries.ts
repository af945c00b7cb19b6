import type { RetryableError } from "../../models/errors.js";
import { KEY_PAUSE_MS } from "../../models/retries.js";
import type { Job } from "../../store/queues/job.js";
import { backoffMs } from "../../util/backoff.js";

const FIRST_WAIT_MS = 5000;
export const LONGEST_RETRY_WAIT_MS = 600_000;

/**
 * An outage is retried for about a day. A time-out gets few retries: it may be billed, and the prompt may be the cause.
 * A paused rule is retried until the provider accepts the account again.
 */
const MAX_RETRIES = { unavailable: 150, timeout: 3, key: Number.POSITIVE_INFINITY };

/** When to retry a job whose score is a transient `error`. Undefined if the score is final. */
export function retryTime(
  retryable: RetryableError | undefined,
  { retries, timeouts }: Pick<Job, "retries" | "timeouts">,
  now: number,
): number | undefined {
  if (!retryable || (retryable.kind === "timeout" ? timeouts : retries) >= MAX_RETRIES[retryable.kind])
    return undefined;
  const firstMs = retryable.kind === "key" ? KEY_PAUSE_MS : FIRST_WAIT_MS;
  return (
    now +
    Math.round(Math.max(retryable.retryAfterMs ?? 0, backoffMs({ firstMs, maxMs: LONGEST_RETRY_WAIT_MS }, retries)))
  );
}

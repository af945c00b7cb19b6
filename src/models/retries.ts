// Which failed requests to a model are sent again, and after how long.
import { type BackoffPolicy, backoffMs } from "../util/backoff.js";
import { retryAfterMs } from "../util/retry-after.js";
import type { ModelError } from "./errors.js";

/** A call does not wait for a longer Retry-After. It fails, and the model is paused. */
export const LONGEST_WAIT_MS = 60_000;
/** How long calls fail without a request once the provider has refused the account. */
export const KEY_PAUSE_MS = 30_000;
/** The cap on Retry-After. A limit can be raised long before the time that the provider names. */
export const LONGEST_PAUSE_MS = 600_000;
/** The wait is capped after the jitter is applied, so the policy itself has no maximum. */
const BACKOFF: BackoffPolicy = { firstMs: 500, maxMs: Number.POSITIVE_INFINITY, jitter: [0.75, 1.25] };

/** The wait that a response asks for. OpenAI's `retry-after-ms` is more exact than Retry-After. */
export function askedWaitMs(headers: Headers | undefined): number | undefined {
  const exact = Number.parseFloat(headers?.get("retry-after-ms") ?? "");
  return exact >= 0 ? exact : retryAfterMs(headers?.get("retry-after"), Date.now());
}

/** Counts the retries of one call. */
export class ModelRetries {
  private retries = 0;
  private timeouts = 0;

  constructor(private readonly maxRetries: number) {}

  /** Records a failure. Returns the wait before the next attempt, or undefined if the call should fail. */
  nextWaitMs(error: ModelError): number | undefined {
    // A request that timed out may well have been billed, so it is repeated only once.
    const transient = error.kind === "unavailable" || (error.kind === "timeout" && ++this.timeouts < 2);
    const waitMs = error.facts.retryAfterMs ?? Math.min(backoffMs(BACKOFF, this.retries), LONGEST_WAIT_MS);
    return transient && ++this.retries <= this.maxRetries ? waitMs : undefined;
  }
}

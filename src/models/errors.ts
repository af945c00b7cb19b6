import type { Usage } from "../trace/span.js";

/**
 * - `budget`: the rule may spend no more today.
 * - `key`: the endpoint refuses our key or has no credit. Only a person can mend that.
 * - `unavailable`, `timeout`: another try may work.
 * - `request`, `reply`: the endpoint refuses this request, or its reply cannot be used. Another try would not help.
 */
export type ModelErrorKind = "budget" | RetryableError["kind"] | "request" | "reply";

/** A fault that another try could mend, as plain data. */
export interface RetryableError {
  kind: "key" | "unavailable" | "timeout";
  message: string;
  retryAfterMs?: number;
}

export class ModelError extends Error {
  override name = "ModelError";

  constructor(
    readonly kind: ModelErrorKind,
    message: string,
    readonly facts: { raw?: string; usage?: Usage; retryAfterMs?: number } = {},
  ) {
    super(message);
  }
}

import type { Usage } from "../trace/span.js";

/**
 * - `budget`: the rule may spend no more today.
 * - `key`: the endpoint rejects our key or has no credit. Only a person can fix that.
 * - `unavailable`, `timeout`: a retry may work.
 * - `request`, `reply`: the endpoint rejects this request, or its reply cannot be used. A retry would not help.
 */
export type ModelErrorKind = "budget" | RetryableError["kind"] | "request" | "reply";

/** An error that a retry could fix, as plain data. */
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

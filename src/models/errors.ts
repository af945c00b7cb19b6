import type { Usage } from "../trace/span.js";

/**
 * - `budget`: the rule may spend no more today.
 * - `key`: the provider refuses the account, whatever the prompt: a bad key, no credit, a retired model, or a long
 *   Retry-After. The rule is paused until a request works again.
 * - `unavailable`, `timeout`: a retry may work.
 * - `request`, `reply`: the endpoint rejects this request, or its reply cannot be used. A retry would not help.
 */
export type ModelErrorKind = "budget" | RetryableError["kind"] | "request" | "reply";

/** An error that a retry could fix, as plain data. */
export interface RetryableError {
  kind: "key" | "unavailable" | "timeout";
  /** Holds no text from a trace, so it may be logged, or stored apart from the trace. */
  message: string;
  retryAfterMs?: number;
}

export class ModelError extends Error {
  override name = "ModelError";

  constructor(
    readonly kind: ModelErrorKind,
    message: string,
    /** `shared` is the message without the provider's words, which may quote the prompt. */
    readonly facts: { raw?: string; usage?: Usage; retryAfterMs?: number; shared?: string } = {},
  ) {
    super(message);
  }
}

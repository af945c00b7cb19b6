import type { Span } from "../trace/span.js";
import type { ValueMap } from "../util/value.js";

export const STATUSES = ["pass", "fail", "scored", "skip", "inconclusive", "error"] as const;
export type Status = (typeof STATUSES)[number];

/** The result of a check. The rule turns it into a score. */
export interface Outcome {
  status: Status;
  /** 0 to 1, or null where there is nothing to measure. */
  value: number | null;
  label?: string;
  /** A sentence that a person can act on. */
  reason: string;
  /** The evidence, the offending span first. */
  spans: readonly Span[];
  details?: ValueMap;
  /** For a rule's `message`: what the names of a `Precondition` stood for at the offender. It is not stored. */
  given?: ValueMap;
}

const outcome =
  (status: Status, value: number | null) =>
  (reason: string, spans: readonly Span[] = [], details?: ValueMap): Outcome =>
    details ? { status, value, reason, spans, details } : { status, value, reason, spans };

export const pass = outcome("pass", 1);
export const fail = outcome("fail", 0);
export const skip = outcome("skip", null);
export const inconclusive = outcome("inconclusive", null);
export const errored = outcome("error", null);

/** A measurement with no pass condition of its own; a rule's `threshold` can give it one. */
export const scored = (value: number, reason: string, spans: readonly Span[] = [], details?: ValueMap): Outcome =>
  outcome("scored", value)(reason, spans, details);

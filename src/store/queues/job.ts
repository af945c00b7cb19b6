import type { Scope } from "../../rules/rule.js";

/** Scoring that happens apart from a trace's first pass: a slow rule, a conversation, or part of a backfill. */
export interface NewJob {
  scope: Scope;
  /** The id of the trace or conversation. */
  subject: string;
  rule: string;
}

export interface Job extends NewJob {
  id: number;
  /** The backfill that it is part of, or 0. */
  backfill: number;
  /** Counts how often it was ordered. A result is taken only for the latest. */
  revision: number;
  /** Claims since it last gave a result, this one included. */
  attempts: number;
  /** Results so far that were errors worth another try. */
  retries: number;
  /** The bytes of its subject's spans and logs. */
  size: number;
}

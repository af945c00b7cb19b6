import type { Scope } from "../../rules/rule.js";

/** The `rule` of a job that is a first pass, over all the rules: that of a conversation, or a trace's interim one. */
export const FIRST_PASS = "";

/** Scoring that runs separately from a trace's first pass: a slow rule, a conversation, or part of a backfill. */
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
  /** Increases whenever the job is re-enqueued. A result is accepted only for the latest revision. */
  revision: number;
  /** Claims since the job's last result, including this one. */
  attempts: number;
  /** How many results so far were retryable errors. */
  retries: number;
  /** How many of those were time-outs. */
  timeouts: number;
  /** Not 0 if its subject never goes quiet, and is scored as it stands. */
  interim: number;
  /** The bytes of its subject's spans and logs. */
  size: number;
}

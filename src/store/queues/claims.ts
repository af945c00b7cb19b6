import type { Evaluation } from "../../rules/evaluate.js";
import type { TraceContent, TraceDigest } from "../traces/reader.js";

/** A due trace, leased to one scorer. */
export interface TraceClaim extends TraceContent {
  key: number;
  /** Counts the trace's arrivals. A result is taken only for the latest. */
  revision: number;
  /** How often this revision has been claimed, this time included. */
  attempts: number;
}

/** What scoring a trace or a conversation gave. */
export interface ScoringResult extends Evaluation {
  /** Absent for a conversation, and where the trace could not be read. */
  facts?: {
    name: string;
    service: string;
    span_count: number;
    conversation_id: string | null;
    user_id: string | null;
    digest: TraceDigest;
  };
  /** The rules whose earlier scores give way. Those of deleted and disabled rules stay. */
  rules: string[];
}

export type FinishedTrace = [claim: Omit<TraceClaim, "chunks">, result: ScoringResult];

/**
 * The due rows that one claim takes: no more once they hold `maxBytes`, and one that was claimed before and never
 * finished alone, as it may be the cause. `attempts` does not count this claim yet.
 */
export function batchOf<Row extends { attempts: number; size: number }>(due: readonly Row[], maxBytes: number): Row[] {
  const batch: Row[] = [];
  let bytes = 0;
  for (const row of due) {
    if (batch.length > 0 && (bytes >= maxBytes || row.attempts > 0 || batch[0]?.attempts)) break;
    batch.push(row);
    bytes += row.size;
  }
  return batch;
}

import type { Evaluation } from "../../rules/evaluate.js";
import type { TraceContent, TraceDigest } from "../traces/reader.js";

/** A due trace, leased to one scorer. */
export interface TraceClaim extends TraceContent {
  /** Increases whenever more of the trace arrives. A result is accepted only for the latest revision. */
  revision: number;
  /** How often this revision has been claimed, this time included. */
  attempts: number;
}

/** The result of scoring a trace or a conversation. */
export interface ScoringResult extends Evaluation {
  /** Absent for a conversation, and if the trace could not be read. */
  facts?: {
    name: string;
    service: string;
    span_count: number;
    conversation_id: string | null;
    user_id: string | null;
    digest: TraceDigest;
  };
  /** The rules whose earlier scores are replaced. Scores of deleted and disabled rules are kept. */
  rules: string[];
}

export type FinishedTrace = [claim: Omit<TraceClaim, "chunks">, result: ScoringResult];

/**
 * Selects the due rows for one claim, and stops once they hold `maxBytes`. A row that was claimed before and never
 * finished gets its own batch, because it may have caused the failure. `attempts` does not count this claim yet.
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

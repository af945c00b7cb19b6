import type { Database } from "../db/database.js";
import { saveResults } from "../scores/trace-results.js";
import { type ContentRow, contentsOf } from "../traces/reader.js";
import type { FinishedTrace, TraceClaim } from "./claims.js";
import { batchOf } from "./claims.js";

export interface ClaimLimits {
  traces: number;
  /** No more traces are added once they hold this many bytes. */
  bytes: number;
  leaseMs: number;
}

export interface TraceQueue {
  /**
   * Leases the traces that have been due longest. A trace that was claimed before and never finished gets its own
   * batch, because it may have caused the failure.
   */
  claim(limits: ClaimLimits, now: number): Promise<TraceClaim[]>;
  /**
   * In one transaction: saves the results, enqueues jobs for their deferred rules and (if `conversationsDueAt` is set)
   * their conversations, and dequeues the traces. A result is dropped if more data has arrived or another scorer
   * finished first. Returns the results that were saved.
   */
  finish(finished: readonly FinishedTrace[], now: number, conversationsDueAt?: number): Promise<FinishedTrace[]>;
  /** Moves the end of a lease: later to keep it, sooner to release the traces. */
  holdUntil(claims: readonly Pick<TraceClaim, "key" | "revision">[], until: number): Promise<void>;
  /** Returns traces to the queue and resets their attempts. Use it when the traces did not cause the failure. */
  release(claims: readonly Pick<TraceClaim, "key">[]): Promise<void>;
  /** The first due time after `now`. */
  nextDue(now: number): Promise<number | undefined>;
  /** The traces that await scoring, and the earliest due time among them. */
  backlog(): Promise<{ pending: number; oldestDueAt: number | null }>;
}

interface DueRow extends ContentRow {
  attempts: number;
}

export const sqlTraceQueue = (database: Database): TraceQueue => ({
  claim: (limits, now) =>
    database.transaction(
      async (sql) => {
        const due = await sql.query<DueRow>(
          `SELECT id, trace_id, overflowed, revision, attempts, size FROM traces
           WHERE due_at <= ? AND leased_until <= ? ORDER BY due_at LIMIT ? ${sql.dialect.skipLocked}`,
          [now, now, limits.traces],
        );
        const rows = batchOf(due, limits.bytes);
        if (rows.length === 0) return [];
        await sql.query(`UPDATE traces SET leased_until = ?, attempts = attempts + 1 WHERE id ${sql.dialect.inList}`, [
          now + limits.leaseMs,
          rows.map((row) => row.id),
        ]);
        const contents = await contentsOf(sql, rows);
        return rows.flatMap(({ revision, attempts }, index) => {
          const content = contents[index];
          return content ? [{ revision, attempts: attempts + 1, ...content }] : [];
        });
      },
      { redoable: true },
    ),

  finish: (finished, now, conversationsDueAt) =>
    database.transaction((sql) => saveResults(sql, finished, now, conversationsDueAt), { redoable: true }),

  async holdUntil(claims, until) {
    const rows = claims.map(({ key, revision }) => [until, key, revision]);
    await database.transaction(
      (sql) =>
        sql.queryEach("UPDATE traces SET leased_until = ? WHERE id = ? AND revision = ? AND due_at IS NOT NULL", rows),
      { redoable: true },
    );
  },

  async release(claims) {
    const text = `UPDATE traces SET leased_until = 0, attempts = 0 WHERE id ${database.dialect.inList}`;
    await database.query(text, [claims.map(({ key }) => key)]);
  },

  async nextDue(now) {
    const [row] = await database.query<{ due_at: number }>(
      "SELECT due_at FROM traces WHERE due_at > ? ORDER BY due_at LIMIT 1",
      [now],
    );
    return row?.due_at;
  },

  async backlog() {
    const [row] = await database.query<{ pending: number; oldest: number | null }>(
      "SELECT count(*) AS pending, min(due_at) AS oldest FROM traces WHERE due_at IS NOT NULL",
    );
    return { pending: row?.pending ?? 0, oldestDueAt: row?.oldest ?? null };
  },
});

import type { Scope } from "../../rules/rule.js";
import type { Database } from "../db/database.js";

/** A pending trace whose conversation is not known, because only scoring reads it. */
export interface Unplaced {
  trace_id: string;
  revision: number;
  service: string;
  start_ms: number;
  due_at: number;
}

/** What jobs must know of the traces that await their first pass. */
export interface UnsettledTraces {
  /** When the last pending trace of this subject is due, or null if none is pending. */
  dueAt(scope: Scope, subject: string): Promise<number | null>;
  /** The unplaced traces that had started by this time, the latest first. One that never goes quiet is left out. */
  startedBy(startMs: number): Promise<Unplaced[]>;
  /** Any such trace of these services that started before this time. */
  oneBefore(startMs: number, services: string[]): Promise<Unplaced | undefined>;
  /** Records the conversation that an unplaced trace's spans name so far. */
  place(trace: Unplaced, conversationId: string): Promise<void>;
}

const MAX_UNPLACED = 200;
const UNPLACED = "due_at IS NOT NULL AND conversation_id IS NULL";

export const sqlUnsettledTraces = (database: Database): UnsettledTraces => ({
  async dueAt(scope, subject) {
    const text = `SELECT max(due_at + 0) AS due_at FROM traces WHERE ${scope === "trace" ? "trace_id" : "conversation_id"} = ?`;
    return (await database.query<{ due_at: number | null }>(text, [subject]))[0]?.due_at ?? null;
  },

  startedBy: (startMs) =>
    database.query<Unplaced>(
      `SELECT trace_id, revision, service, start_ms, due_at FROM traces
       WHERE ${UNPLACED} AND interim_at IS NULL AND start_ms <= ? ORDER BY start_ms DESC LIMIT ?`,
      [startMs, MAX_UNPLACED],
    ),

  async oneBefore(startMs, services) {
    const text = `SELECT trace_id, revision, service, start_ms, due_at FROM traces
      WHERE ${UNPLACED} AND interim_at IS NULL AND start_ms < ? AND service || '' ${database.dialect.inList} LIMIT 1`;
    return (await database.query<Unplaced>(text, [startMs, services]))[0];
  },

  async place({ trace_id }, conversationId) {
    const text = `UPDATE traces SET conversation_id = ? WHERE trace_id = ? AND ${UNPLACED}`;
    await database.transaction((sql) => sql.query(text, [conversationId, trace_id]), { redoable: true });
  },
});

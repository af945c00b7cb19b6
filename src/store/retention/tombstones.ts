import { hash } from "node:crypto";
import type { ReplyCache } from "../../models/cache-and-spending.js";
import type { Database, Sql } from "../db/database.js";

/** Longer than a call to a model takes, with its queueing and retries. */
const LATE_REPLY_MS = 3_600_000;

/** What was deleted: a trace, a turn of a conversation, or a turn that a judge of the conversation may have read. */
type Loss = "trace" | "conversation" | "judged conversation";

const hashOf = (loss: Loss, id: string) => hash("sha256", `${loss} ${id}`).slice(0, 32);

/** Records that data of these traces or conversations was deleted. */
export async function writeTombstones(sql: Sql, loss: Loss, ids: readonly string[], now: number): Promise<void> {
  await sql.queryEach(
    "INSERT INTO losses (subject_hash, lost_at) VALUES (?, ?) ON CONFLICT (subject_hash) DO UPDATE SET lost_at = excluded.lost_at",
    ids.map((id) => [hashOf(loss, id), now]),
  );
}

export async function deletedAt(sql: Sql, loss: Loss, id: string): Promise<number | undefined> {
  const [row] = await sql.query<{ lost_at: number }>("SELECT lost_at FROM losses WHERE subject_hash = ?", [
    hashOf(loss, id),
  ]);
  return row?.lost_at;
}

/**
 * Caches replies where deletion can find them: under their trace, and under its conversation. Does not cache a reply
 * about recently deleted data: a judge called before the deletion may reply after it, and quote that data.
 */
export const withoutLateReplies = ({ get }: Pick<ReplyCache, "get">, database: Database): ReplyCache => ({
  get,
  set: (key, reply, traceId) =>
    database.transaction(
      async (sql) => {
        const { inList, forUpdate } = sql.dialect;
        const [trace] = await sql.query<{ conversation_id: string | null }>(
          "SELECT conversation_id FROM traces WHERE trace_id = ?",
          [traceId],
        );
        const conversation = trace?.conversation_id ?? null;
        // A deletion locks the same jobs, so it either deletes this reply or has written its tombstones.
        await sql.query(`SELECT id FROM jobs WHERE subject ${inList} ORDER BY id ${forUpdate}`, [
          [traceId, conversation ?? traceId],
        ]);
        const losses = [hashOf("trace", traceId), hashOf("judged conversation", conversation ?? "")];
        const now = Date.now();
        const recent = `SELECT 1 FROM losses WHERE subject_hash ${inList} AND lost_at >= ?`;
        if ((await sql.query(recent, [losses, now - LATE_REPLY_MS])).length > 0) return;
        await sql.query(
          "INSERT INTO replies (key, trace_id, conversation_id, body, created_at) VALUES (?, ?, ?, ?, ?) ON CONFLICT DO NOTHING",
          [key, traceId, conversation, JSON.stringify(reply), now],
        );
      },
      { redoable: true },
    ),
});

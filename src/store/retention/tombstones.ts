import { hash } from "node:crypto";
import type { ReplyCache } from "../../models/cache-and-spending.js";
import type { Scope } from "../../rules/rule.js";
import type { Sql } from "../db/database.js";

/** Longer than a call to a model takes, with its queueing and retries. */
const LATE_REPLY_MS = 3_600_000;

const hashOf = (scope: Scope, id: string) => hash("sha256", `${scope} ${id}`).slice(0, 32);

/** Records that data of these traces or conversations was deleted. */
export async function writeTombstones(sql: Sql, scope: Scope, ids: readonly string[], now: number): Promise<void> {
  await sql.queryEach(
    "INSERT INTO losses (subject_hash, lost_at) VALUES (?, ?) ON CONFLICT (subject_hash) DO UPDATE SET lost_at = excluded.lost_at",
    ids.map((id) => [hashOf(scope, id), now]),
  );
}

export async function deletedAt(sql: Sql, scope: Scope, id: string): Promise<number | undefined> {
  const [row] = await sql.query<{ lost_at: number }>("SELECT lost_at FROM losses WHERE subject_hash = ?", [
    hashOf(scope, id),
  ]);
  return row?.lost_at;
}

/**
 * Does not cache replies about a recently deleted trace: a judge called before the deletion may reply after it, and
 * quote the trace.
 */
export const withoutLateReplies = (cache: ReplyCache, sql: Sql): ReplyCache => ({
  ...cache,
  async set(key, reply, traceId) {
    if (((await deletedAt(sql, "trace", traceId)) ?? 0) < Date.now() - LATE_REPLY_MS)
      await cache.set(key, reply, traceId);
  },
});

// Rows that are not deleted together with a trace.
import type { Database, Param } from "../db/database.js";
import { iso } from "../db/paging.js";
import { GUARD_TALLY_MS } from "../guard/counts.js";

const DAY_MS = 86_400_000;
/** How long a tombstone outlives the retention period, so that a resumed conversation is still known to lack turns. */
const TOMBSTONE_RETENTION_MS = 90 * DAY_MS;
const BATCH_ROWS = 500;

/** Rows that expire by their own age. */
const expiring = (before: number): [table: string, key: string, condition: string, bound: Param][] => [
  ["replies", "key", "created_at < ?", before],
  ["spending", "rule, day", "day < ?", iso(before).slice(0, 10)],
  ["backfills", "id", "ended_at < ?", before],
  ["guard_counts", "rule, starts_at, rule_version", "starts_at < ?", before - GUARD_TALLY_MS],
  ["losses", "subject_hash", "lost_at < ?", before - TOMBSTONE_RETENTION_MS],
];

/** Deletes one batch of expired rows from each table. Returns whether there may be more. */
export const dropExpired = (database: Database, before: number): Promise<boolean> =>
  database.transaction(
    async (sql) => {
      let more = false;
      for (const [table, key, condition, bound] of expiring(before)) {
        const gone = await sql.query(
          `DELETE FROM ${table} WHERE (${key}) IN (SELECT ${key} FROM ${table} WHERE ${condition} LIMIT ? ${sql.dialect.skipLocked})
           RETURNING 1`,
          [bound, BATCH_ROWS],
        );
        more ||= gone.length === BATCH_ROWS;
      }
      return more;
    },
    { lock: "erasure", redoable: true },
  );

// As a scalar, this is one index probe per kind. With NOT EXISTS, PostgreSQL may read all the scores.
const UNUSED_KINDS = `FROM score_kinds WHERE (
  SELECT max(filed_at) FROM scores WHERE scores.rule = score_kinds.rule AND scores.status = score_kinds.status
    AND scores.source = score_kinds.source AND scores.service = score_kinds.service
) IS NULL`;

/** Deletes the kinds that no score has any more, and the trace ids that ended backfills were given. */
export async function dropUnused(database: Database): Promise<void> {
  await database.query("UPDATE backfills SET selection = '{}' WHERE ended_at IS NOT NULL AND selection <> '{}'");
  if ((await database.query(`SELECT 1 ${UNUSED_KINDS} LIMIT 1`)).length === 0) return;
  await database.transaction(
    async (sql) => {
      // A node that is saving a score does not lock the row of its kind, and without that row no list would show the
      // score. This lock waits for such nodes to commit. Readers do not wait for it.
      if (database.shared) await sql.query("LOCK TABLE score_kinds IN EXCLUSIVE MODE");
      await sql.query(`DELETE ${UNUSED_KINDS}`);
    },
    { redoable: true },
  );
}

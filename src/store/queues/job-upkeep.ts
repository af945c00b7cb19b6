import type { Database } from "../db/database.js";
import { FIRST_PASS, type Job } from "./job.js";

/** How long new data may put off scoring, in milliseconds. */
export interface Patience {
  trace: number;
  /** For a trace whose root has not arrived. */
  rootless: number;
  conversation: number;
}

export interface JobUpkeep {
  /**
   * Starts interim scoring of the traces and jobs that new data has put off for too long. Each further interim scoring
   * of a subject waits as long again as it has waited so far. Returns how many it started.
   */
  startInterim(patience: Patience, now: number): Promise<number>;
  /** Some of a rule's live jobs beyond its newest `limit`, apart from those that are running. */
  excess(rule: string, limit: number, now: number): Promise<Job[]>;
  /** Deletes some of a rule's jobs, and returns how many. */
  drop(rule: string): Promise<number>;
}

const BATCH = 500;
/** A trace that has been due for longer waits for a scorer, and not for quiet. */
const RECENT_MS = 1000;

const overdue = (patienceMs: string): string =>
  `put_off_at IS NOT NULL AND coalesce(interim_at, put_off_at) + ${patienceMs} <= ?
   AND 2 * coalesce(interim_at, put_off_at) - put_off_at <= ?`;

export function sqlJobUpkeep(database: Database): JobUpkeep {
  const { skipLocked } = database.dialect;
  return {
    startInterim: (patience, now) =>
      database.transaction(
        async (sql) => {
          const [trace, rootless, conversation] = [patience.trace, patience.rootless, patience.conversation].map(
            Math.round,
          );
          const traces = await sql.query<{ trace_id: string }>(
            `UPDATE traces SET interim_at = ? WHERE id IN (SELECT id FROM traces WHERE due_at > ?
               AND ${overdue(`CAST(CASE has_root WHEN 1 THEN ${trace} ELSE ${rootless} END AS BIGINT)`)} LIMIT ? ${skipLocked})
             RETURNING trace_id`,
            [now, now - RECENT_MS, now, now, BATCH],
          );
          await sql.queryEach(
            "INSERT INTO jobs (scope, subject, rule, backfill, due_at, interim) VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING",
            traces.map(({ trace_id }) => ["trace", trace_id, FIRST_PASS, 0, now, 1]),
          );
          // Only the wait for quiet counts, which ends at `due_at`: not the wait for a model or for a required rule.
          const ofJob = `CASE scope WHEN 'trace' THEN ${trace} ELSE ${conversation} END`;
          const jobs = await sql.query(
            `UPDATE jobs SET interim = 1, due_at = CASE WHEN due_at < ? THEN due_at ELSE ? END
             WHERE id IN (SELECT id FROM jobs WHERE interim = 0 AND retries = 0 AND blocked = 0 AND ${overdue(ofJob)}
               AND coalesce(interim_at, put_off_at) + ${ofJob} <= due_at LIMIT ? ${skipLocked})
             RETURNING id`,
            [now, now, now, now, BATCH],
          );
          return traces.length + jobs.length;
        },
        { redoable: true },
      ),

    async excess(rule, limit, now) {
      const live = "FROM jobs WHERE rule = ? AND backfill = 0";
      // Counting along the index is cheap, and sorting is not.
      if ((await database.query(`SELECT 1 ${live} LIMIT 1 OFFSET ?`, [rule, limit])).length === 0) return [];
      const rows = await database.query<Job & { leased_until: number }>(
        `SELECT id, scope, subject, rule, backfill, revision, attempts, retries, timeouts, interim, 0 AS size, leased_until
         ${live} ORDER BY id DESC LIMIT ? OFFSET ?`,
        [rule, BATCH, limit],
      );
      return rows.filter(({ leased_until }) => leased_until <= now);
    },

    async drop(rule) {
      const some = `SELECT id FROM jobs WHERE rule = ? LIMIT ? ${skipLocked}`;
      return (await database.query(`DELETE FROM jobs WHERE id IN (${some}) RETURNING id`, [rule, BATCH])).length;
    },
  };
}

import type { Scope } from "../../rules/rule.js";
import type { Database, Sql } from "../db/database.js";
import { saveJobResult } from "../scores/job-results.js";
import { batchOf, type ScoringResult } from "./claims.js";
import type { Job, NewJob } from "./job.js";

/** The `rule` of the job that is a conversation's first pass, over all its rules. */
export const FIRST_PASS = "";

/** Without a result, the job is dropped. With `retryAt`, the result is saved, and replaced when the retry finishes. */
export type FinishedJob = { job: Job; result?: ScoringResult; retryAt?: number };

export interface JobQueue {
  /** The rules that have jobs. */
  rules(): Promise<string[]>;
  /**
   * Leases a rule's due jobs, live jobs before backfill jobs. As with traces, a job that was claimed before and never
   * finished gets its own batch, and a batch is closed once it holds `bytes`.
   */
  claim(
    rule: string,
    limits: { jobs: number; bytes: number; leaseMs: number; backfills: boolean },
    now: number,
  ): Promise<Job[]>;
  /** Stores the results and ends their jobs, atomically. A job that was re-enqueued, or cancelled, is left alone. */
  finish(finished: readonly FinishedJob[], now: number): Promise<void>;
  holdUntil(jobs: readonly Job[], until: number): Promise<void>;
  /** Returns jobs to the queue and resets their attempts. They can be claimed again from time `at`. */
  release(jobs: readonly Job[], at: number): Promise<void>;
  /** The rules whose jobs for this subject have no result yet. */
  waiting(scope: Scope, subject: string): Promise<string[]>;
  /** The number of subjects with live jobs that have no result yet, and the earliest due time among them. */
  backlog(): Promise<{ pending: number; oldestDueAt: number | null }>;
}

/** Enqueues live jobs. A job that is already queued starts over, because its subject has changed. */
export async function enqueueJobs(sql: Sql, newJobs: readonly NewJob[], dueAt: number): Promise<void> {
  const distinct = new Map(
    newJobs.map(({ subject, scope, rule }) => [`${subject}\n${scope}\n${rule}`, [scope, subject, rule, 0, dueAt]]),
  );
  await sql.queryEach(
    `INSERT INTO jobs (scope, subject, rule, backfill, due_at) VALUES (?, ?, ?, ?, ?)
     ON CONFLICT (subject, scope, rule) DO UPDATE SET
       revision = jobs.revision + 1, backfill = 0, due_at = excluded.due_at, leased_until = 0, attempts = 0, retries = 0`,
    [...distinct.keys()].sort().map((key) => distinct.get(key) ?? []),
  );
}

// One index probe per rule, however many jobs there are.
const RULES_WITH_JOBS = `
  WITH RECURSIVE found (rule) AS (
    SELECT min(rule) FROM jobs
    UNION ALL SELECT (SELECT min(rule) FROM jobs WHERE jobs.rule > found.rule) FROM found WHERE found.rule IS NOT NULL
  ) SELECT rule FROM found WHERE rule IS NOT NULL`;

const SUBJECT_SIZE = `CAST(coalesce(CASE scope
  WHEN 'trace' THEN (SELECT size FROM traces WHERE trace_id = jobs.subject)
  ELSE (SELECT sum(size) FROM traces WHERE conversation_id = jobs.subject) END, 0) AS BIGINT)`;

const CURRENT = "WHERE id = ? AND revision = ?";

export function sqlJobQueue(database: Database): JobQueue {
  const redoable = <T>(work: (sql: Sql) => Promise<T>) => database.transaction(work, { redoable: true });

  const due = (sql: Sql, rule: string, which: string, limit: number, now: number) =>
    sql.query<Job>(
      `SELECT id, scope, subject, rule, backfill, revision, attempts, retries, ${SUBJECT_SIZE} AS size FROM jobs
       WHERE rule = ? AND backfill ${which} AND due_at <= ? AND leased_until <= ? ORDER BY backfill, due_at LIMIT ? ${sql.dialect.skipLocked}`,
      [rule, now, now, limit],
    );

  return {
    rules: async () => (await database.query<{ rule: string }>(RULES_WITH_JOBS)).map(({ rule }) => rule),

    claim: (rule, limits, now) =>
      redoable(async (sql) => {
        const live = await due(sql, rule, "= 0", limits.jobs, now);
        const found = live.length === 0 && limits.backfills ? await due(sql, rule, "> 0", limits.jobs, now) : live;
        const jobs = batchOf(found, limits.bytes).map((job) => ({ ...job, attempts: job.attempts + 1 }));
        if (jobs.length === 0) return [];
        const text = `UPDATE jobs SET leased_until = ?, attempts = attempts + 1 WHERE id ${sql.dialect.inList}`;
        await sql.query(text, [now + limits.leaseMs, jobs.map(({ id }) => id)]);
        return jobs;
      }),

    finish: (finished, now) =>
      redoable(async (sql) => {
        for (const { job, result, retryAt } of finished) {
          const again =
            "UPDATE jobs SET due_at = ?, leased_until = 0, attempts = 0, retries = retries + 1, revision = revision + 1";
          const [ended] = await sql.query<{ id: number }>(
            `${retryAt === undefined ? "DELETE FROM jobs" : again} ${CURRENT} RETURNING id`,
            [...(retryAt === undefined ? [] : [retryAt]), job.id, job.revision],
          );
          if (!ended || !result) continue;
          await saveJobResult(sql, job, result);
          await enqueueJobs(
            sql,
            result.deferred.map((rule) => ({ ...job, rule })),
            now,
          );
        }
      }),

    async holdUntil(jobs, until) {
      await redoable((sql) =>
        sql.queryEach(
          `UPDATE jobs SET leased_until = ? ${CURRENT} AND attempts > 0`,
          jobs.map(({ id, revision }) => [until, id, revision]),
        ),
      );
    },

    async release(jobs, at) {
      await redoable((sql) =>
        sql.queryEach(
          `UPDATE jobs SET leased_until = ?, attempts = 0 ${CURRENT}`,
          jobs.map(({ id, revision }) => [at, id, revision]),
        ),
      );
    },

    async waiting(scope, subject) {
      const text = "SELECT rule FROM jobs WHERE subject = ? AND scope = ? AND retries = 0";
      return (await database.query<{ rule: string }>(text, [subject, scope])).map(({ rule }) => rule);
    },

    async backlog() {
      const [row] = await database.query<{ pending: number; oldest: number | null }>(
        "SELECT count(DISTINCT subject) AS pending, min(due_at) AS oldest FROM jobs WHERE backfill = 0 AND retries = 0",
      );
      return { pending: row?.pending ?? 0, oldestDueAt: row?.oldest ?? null };
    },
  };
}

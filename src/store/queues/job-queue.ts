import type { Scope } from "../../rules/rule.js";
import type { Score } from "../../rules/score.js";
import type { Database, Sql } from "../db/database.js";
import { saveJobResult } from "../scores/job-results.js";
import { batchOf, type ScoringResult } from "./claims.js";
import { FIRST_PASS, type Job, type NewJob } from "./job.js";
import { type JobUpkeep, sqlJobUpkeep } from "./job-upkeep.js";
import { sqlUnsettledTraces, type UnsettledTraces } from "./unsettled-traces.js";

/**
 * Without a result, the job is dropped. With `retryAt`, the result is saved, and replaced when the retry finishes.
 * An interim job runs once more at `quietAt`, unless new data puts that off. With `conversationAt`, the trace's
 * conversation depends on the result, and is scored again then.
 */
export type FinishedJob = {
  job: Job;
  result?: ScoringResult;
  retryAt?: number;
  quietAt?: number;
  conversationAt?: number;
};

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
  /** Returns a job to the queue until `dueAt`, because its subject is incomplete. */
  postpone(job: Job, dueAt: number, now: number): Promise<void>;
  /** The same for a wait that ends by itself, and so does not lead to interim scoring. */
  hold(job: Job, dueAt: number): Promise<void>;
  /**
   * Sets a job aside if one of these rules, or a first pass, has no result yet for the job's subject or its turns. It is
   * due again when such a job ends. Returns whether it was set aside.
   */
  block(job: Job, required: readonly string[], now: number): Promise<boolean>;
  /** The rules whose jobs for this subject have no result yet. */
  waiting(scope: Scope, subject: string): Promise<string[]>;
  /** The number of subjects with live jobs that have no result yet, and the earliest due time among them. */
  backlog(): Promise<{ pending: number; oldestDueAt: number | null }>;
  upkeep: JobUpkeep;
  unsettled: UnsettledTraces;
}

const START_OVER = `revision = jobs.revision + 1, backfill = 0, due_at = excluded.due_at, leased_until = 0, attempts = 0,
  retries = 0, timeouts = 0, blocked = 0, interim = excluded.interim`;

async function upsertJobs(sql: Sql, newJobs: readonly NewJob[], values: number[], onConflict: string): Promise<void> {
  const distinct = new Map(
    newJobs.map(({ subject, scope, rule }) => [`${subject}\n${scope}\n${rule}`, [scope, subject, rule, 0, ...values]]),
  );
  await sql.queryEach(
    `INSERT INTO jobs (scope, subject, rule, backfill, due_at, interim) VALUES (?, ?, ?, ?, ?, ?)
     ON CONFLICT (subject, scope, rule) DO UPDATE SET ${onConflict}`,
    [...distinct.keys()].sort().map((key) => distinct.get(key) ?? []),
  );
}

/** Enqueues live jobs. A job that is already queued starts over, and the result that it is computing is dropped. */
export const enqueueJobs = (sql: Sql, newJobs: readonly NewJob[], dueAt: number): Promise<void> =>
  upsertJobs(sql, newJobs, [dueAt, 0], START_OVER);

/** The same for a subject that has grown. An interim job runs to its end, and then runs once more. */
export async function postponeJobs(sql: Sql, newJobs: readonly NewJob[], dueAt: number, now: number): Promise<void> {
  const putOff = `put_off_at = coalesce(jobs.put_off_at, ${Math.round(now)})`;
  await upsertJobs(sql, newJobs, [dueAt, 0], `${START_OVER}, ${putOff} WHERE jobs.interim = 0 OR jobs.retries > 0`);
}

/** Deletes the jobs of rules that a first pass has just scored. One that is running may have read less of its subject. */
export async function dropOutdatedJobs(sql: Sql, scope: Scope, subject: string, rules: string[]): Promise<void> {
  const text = `DELETE FROM jobs WHERE subject = ? AND scope = ? AND rule || '' ${sql.dialect.inList}`;
  await sql.query(text, [subject, scope, rules]);
}

/** Has a trace's conversation scored again, unless its first pass has yet to start. */
async function rescoreConversation(sql: Sql, traceId: string, dueAt: number): Promise<void> {
  const text = "SELECT conversation_id AS subject FROM traces WHERE trace_id = ? AND conversation_id IS NOT NULL";
  const rows = await sql.query<{ subject: string }>(text, [traceId]);
  const jobs = rows.map(({ subject }): NewJob => ({ scope: "conversation", subject, rule: FIRST_PASS }));
  await upsertJobs(sql, jobs, [dueAt, 0], `${START_OVER} WHERE jobs.attempts > 0 AND jobs.interim = 0`);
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
const REQUEUE = "UPDATE jobs SET due_at = ?, leased_until = 0, attempts = 0, revision = revision + 1";

/** A blocked job is checked again after this long, in case what it waited for was deleted. */
const BLOCKED_MS = 60_000;

/** When a job whose subject is pending is checked again. Scoring the subject mostly enqueues it before that. */
export const afterPending = (dueAt: number, now: number): number => Math.max(dueAt, now) + 1000;

async function postpone(sql: Sql, { id, revision }: Job, dueAt: number, now: number): Promise<void> {
  await sql.query(`${REQUEUE}, put_off_at = coalesce(put_off_at, ?) ${CURRENT}`, [dueAt, now, id, revision]);
}

/** Makes the jobs due that may have waited for these: those of the same subjects, and of their conversations. */
async function unblock(sql: Sql, ended: readonly Job[], now: number): Promise<void> {
  const { inList } = sql.dialect;
  const subjects = ended.map(({ subject }) => subject);
  const wholes = await sql.query<{ id: string }>(
    `SELECT DISTINCT conversation_id AS id FROM traces WHERE trace_id ${inList} AND conversation_id IS NOT NULL`,
    [subjects],
  );
  await sql.query(`UPDATE jobs SET blocked = 0, due_at = ? WHERE subject ${inList} AND blocked = 1`, [
    now,
    [...subjects, ...wholes.map(({ id }) => id)],
  ]);
}

const hasNoVerdict = ({ status, details }: Score): boolean => status === "error" || details.budget_spent === true;

async function finishJob(sql: Sql, finished: FinishedJob, now: number): Promise<void> {
  const { result, retryAt, quietAt = now } = finished;
  const key = [finished.job.id, finished.job.revision];
  const [row] = await sql.query<Pick<Job, "interim">>(
    `SELECT interim FROM jobs ${CURRENT} ${sql.dialect.forUpdate}`,
    key,
  );
  if (!row) return;
  const job = { ...finished.job, ...row };
  const isInterimPass = job.scope === "trace" && job.rule === FIRST_PASS;
  const { saved, pendingUntil } = result ? await saveJobResult(sql, job, result) : { saved: false, pendingUntil: null };
  if (!saved && pendingUntil !== null) return postpone(sql, job, afterPending(pendingUntil, now), now);

  // An interim job has ignored changes to its subject. A trace that is still pending will enqueue it again.
  const runsAgain = saved && job.interim && !isInterimPass && (job.scope === "conversation" || pendingUntil === null);
  if (saved && retryAt !== undefined)
    await sql.query(`${REQUEUE}, retries = retries + 1, timeouts = timeouts + ? ${CURRENT}`, [
      retryAt,
      Number(result?.retryable?.kind === "timeout"),
      ...key,
    ]);
  else if (runsAgain)
    await sql.query(`${REQUEUE}, interim = 0, retries = 0, interim_at = ? ${CURRENT}`, [quietAt, now, ...key]);
  else await sql.query(`DELETE FROM jobs ${CURRENT}`, key);
  if (!result || !saved) return;

  if (job.backfill && retryAt === undefined && result.scores.some(hasNoVerdict))
    await sql.query("UPDATE backfills SET errors = errors + 1 WHERE id = ?", [job.backfill]);
  if (job.scope === "conversation" && job.rule === FIRST_PASS)
    await dropOutdatedJobs(sql, job.scope, job.subject, result.rules);
  if (finished.conversationAt !== undefined && pendingUntil === null)
    await rescoreConversation(sql, job.subject, finished.conversationAt);
  const deferred = result.deferred.map((rule) => ({ ...job, rule }));
  if (job.scope === "trace" && pendingUntil !== null) await upsertJobs(sql, deferred, [now, 1], START_OVER);
  else await postponeJobs(sql, deferred, now, now);
}

export function sqlJobQueue(database: Database): JobQueue {
  const redoable = <T>(work: (sql: Sql) => Promise<T>) => database.transaction(work, { redoable: true });

  const due = (sql: Sql, rule: string, which: string, limit: number, now: number) =>
    sql.query<Job>(
      `SELECT id, scope, subject, rule, backfill, revision, attempts, retries, timeouts, interim, ${SUBJECT_SIZE} AS size FROM jobs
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
        const text = `UPDATE jobs SET leased_until = ?, attempts = attempts + 1, blocked = 0 WHERE id ${sql.dialect.inList}`;
        await sql.query(text, [now + limits.leaseMs, jobs.map(({ id }) => id)]);
        return jobs;
      }),

    finish: (finished, now) =>
      redoable(async (sql) => {
        for (const one of finished) await finishJob(sql, one, now);
        await unblock(
          sql,
          finished.map(({ job }) => job),
          now,
        );
      }),

    postpone: (job, dueAt, now) => redoable((sql) => postpone(sql, job, dueAt, now)),

    async hold({ id, revision }, dueAt) {
      await redoable((sql) =>
        sql.query(`${REQUEUE}, put_off_at = NULL, interim_at = NULL ${CURRENT}`, [dueAt, id, revision]),
      );
    },

    block: (job, required, now) =>
      redoable(async (sql) => {
        const { inList, forUpdate } = sql.dialect;
        // The lock makes the job that is waited for end either before this transaction, or after it and so unblock.
        const anyWaits = async (subjects: string) => {
          const text = `SELECT 1 FROM jobs WHERE ${subjects} AND rule ${inList} AND retries = 0 AND id <> ?
            AND interim >= ? LIMIT 1 ${forUpdate}`;
          return (await sql.query(text, [job.subject, [FIRST_PASS, ...required], job.id, job.interim])).length > 0;
        };
        const ofTurns = "scope = 'trace' AND subject IN (SELECT trace_id FROM traces WHERE conversation_id = ?)";
        const waits =
          (job.rule !== FIRST_PASS && (await anyWaits(`scope = '${job.scope}' AND subject = ?`))) ||
          (job.scope === "conversation" && (await anyWaits(ofTurns)));
        if (waits)
          await sql.query(`${REQUEUE}, blocked = 1, put_off_at = NULL, interim_at = NULL ${CURRENT}`, [
            now + BLOCKED_MS,
            job.id,
            job.revision,
          ]);
        return waits;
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

    upkeep: sqlJobUpkeep(database),
    unsettled: sqlUnsettledTraces(database),
  };
}

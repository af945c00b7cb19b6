// What happens to a conversation that loses a turn. No step reads all its turns, since each deletion would repeat that.
import { grouped } from "../../util/collections.js";
import type { Sql } from "../db/database.js";
import { FIRST_PASS, type Job } from "../queues/job.js";
import { enqueueJobs } from "../queues/job-queue.js";
import { SCORE_COLUMNS, type ScoreRow } from "../scores/rows.js";

/** When conversations that lose their scores are scored again. */
export interface Rescoring {
  dueAt: number;
  /** A conversation is scored again only if a remaining turn arrived at this time or later. */
  activeSince: number;
}

type QueuedJob = Pick<Job, "id" | "subject" | "rule" | "backfill"> & { due_at: number };

/**
 * Returns the scores of conversation rules, and locks the turns that they are stored under. Only the scope of the rule
 * version distinguishes them from a turn's own scores.
 */
export async function lockConversationScores(sql: Sql, ids: readonly string[]): Promise<ScoreRow[]> {
  if (ids.length === 0) return [];
  const { inList, forUpdate } = sql.dialect;
  const candidates = await sql.query<{ name: string; version: number; body: string }>(
    "SELECT name, version, body FROM definitions WHERE kind = 'rule' AND body LIKE '%conversation%'",
  );
  const versions = candidates.filter(({ body }) => JSON.parse(body).scope === "conversation");
  if (versions.length === 0) return [];
  const from = `FROM scores WHERE conversation_id ${inList} AND rule ${inList}`;
  const params = [ids, [...new Set(versions.map(({ name }) => name))]];
  await sql.query(`SELECT id FROM traces WHERE id IN (SELECT trace ${from}) ORDER BY trace_id ${forUpdate}`, params);
  const wanted = new Set(versions.map(({ name, version }) => `${version} ${name}`));
  const scores = await sql.query<ScoreRow>(`SELECT ${SCORE_COLUMNS} ${from}`, params);
  return scores.filter((score) => wanted.has(`${score.rule_version} ${score.rule}`));
}

/**
 * Call after the turns are deleted. Every job of these conversations is deleted or gets a new revision, which drops a
 * result that is being computed from a deleted turn. `unscored` are the conversations that lost scores. Returns the
 * conversations that had jobs.
 */
export async function requeueConversations(
  sql: Sql,
  ids: readonly string[],
  unscored: ReadonlySet<string | null>,
  rescoring: Rescoring | undefined,
  now: number,
): Promise<Set<string>> {
  if (ids.length === 0) return new Set();
  const { inList, forUpdate } = sql.dialect;
  const queued = await sql.query<QueuedJob>(
    `SELECT id, subject, rule, backfill, due_at FROM jobs WHERE scope = 'conversation' AND subject ${inList}
     ORDER BY subject, rule ${forUpdate}`,
    [ids],
  );
  const jobsOf = grouped(queued, ({ subject }) => subject);
  const conversations = await sql.queryEach<{ subject: string; last_turn_at: number | null }>(
    `WITH given (subject) AS (VALUES (?))
     SELECT subject, (SELECT max(received_at) FROM traces WHERE conversation_id = given.subject) AS last_turn_at FROM given`,
    ids.filter((id) => jobsOf.has(id) || unscored.has(id)).map((id) => [id]),
  );

  const [dropped, restarted]: [number[], number[]] = [[], []];
  const firstPasses: { subject: string; dueAt: number }[] = [];
  for (const { subject, last_turn_at } of conversations) {
    const jobs = jobsOf.get(subject) ?? [];
    if (last_turn_at === null) {
      dropped.push(...jobs.map(({ id }) => id));
      continue;
    }
    // A first pass replaces the live jobs of single rules: it restores the scores that they require, and enqueues them.
    for (const { id, rule, backfill } of jobs) if (rule !== FIRST_PASS) (backfill ? restarted : dropped).push(id);
    const isPending = jobs.some(({ backfill }) => !backfill);
    const isActive = rescoring !== undefined && last_turn_at >= rescoring.activeSince;
    // A pending first pass keeps its time, or turns that keep expiring would put it off for ever.
    const dueAt = jobs.find(({ rule }) => rule === FIRST_PASS)?.due_at ?? rescoring?.dueAt ?? now;
    if (isPending || (isActive && unscored.has(subject))) firstPasses.push({ subject, dueAt });
  }

  if (dropped.length > 0) await sql.query(`DELETE FROM jobs WHERE id ${inList}`, [dropped]);
  if (restarted.length > 0) {
    const text = `UPDATE jobs SET revision = revision + 1, leased_until = 0, attempts = 0 WHERE id ${inList}`;
    await sql.query(text, [restarted]);
  }
  for (const [dueAt, some] of grouped(firstPasses, (one) => one.dueAt)) {
    const jobs = some.map(({ subject }) => ({ scope: "conversation" as const, subject, rule: FIRST_PASS }));
    await enqueueJobs(sql, jobs, dueAt);
  }
  return new Set(jobsOf.keys());
}

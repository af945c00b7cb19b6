import { countStatuses, worstStatus } from "../../rules/score.js";
import type { Param, Sql } from "../db/database.js";
import type { FinishedTrace } from "../queues/claims.js";
import { FIRST_PASS, type NewJob } from "../queues/job.js";
import { dropOutdatedJobs, postponeJobs } from "../queues/job-queue.js";
import { type NewRow, replaceScores, rowOf, ruleScoresOf, type ScoreRow } from "./rows.js";

interface TraceRow {
  id: number;
  revision: number;
  name: string;
  service: string;
  span_count: number;
  conversation_id: string | null;
  user_id: string | null;
  due_at: number | null;
  scored_at: number | null;
}

const FINISH = `
  WITH given (id, scored_at, status, unscored, name, span_count, conversation_id, user_id, digest) AS (VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?))
  UPDATE traces SET due_at = NULL, leased_until = 0, attempts = 0,
    scored_at = CAST(given.scored_at AS BIGINT), status = given.status, unscored = given.unscored, name = given.name,
    span_count = CAST(given.span_count AS INTEGER), conversation_id = given.conversation_id, user_id = given.user_id, digest = given.digest
  FROM given WHERE traces.id = CAST(given.id AS BIGINT)`;

const deferredJobs = ([{ traceId }, { deferred }]: FinishedTrace): NewJob[] =>
  deferred.map((rule) => ({ scope: "trace", subject: traceId, rule }));

/** Saves the first-pass results of the traces whose claims are still valid, and returns those results. */
export async function saveResults(
  sql: Sql,
  finished: readonly FinishedTrace[],
  now: number,
  conversationsDueAt: number | undefined,
): Promise<FinishedTrace[]> {
  const found = await sql.query<TraceRow>(
    `SELECT id, revision, name, service, span_count, conversation_id, user_id, due_at,
       coalesce(scored_at, interim_at) AS scored_at FROM traces
     WHERE id ${sql.dialect.inList} ORDER BY trace_id ${sql.dialect.forUpdate}`,
    [finished.map(([{ key }]) => key)],
  );
  const rows = new Map(found.map((row) => [row.id, row]));
  const earlier = new Map<number, ScoreRow[]>(found.filter((row) => row.scored_at !== null).map(({ id }) => [id, []]));
  for (const score of await ruleScoresOf(sql, [...earlier.keys()])) earlier.get(score.trace)?.push(score);

  const saved: FinishedTrace[] = [];
  const conversationJobs: NewJob[] = [];
  const updates: Param[][] = [];
  const moves: Param[][] = [];
  const old: ScoreRow[] = [];
  const fresh: NewRow[] = [];
  for (const one of finished) {
    const [{ key, revision }, { facts, scores, unscored, rules }] = one;
    const row = rows.get(key);
    if (row?.revision !== revision || row.due_at === null) continue;
    saved.push(one);
    const current: Pick<ScoreRow, "status">[] = [...scores];
    for (const score of earlier.get(key) ?? []) (rules.includes(score.rule) ? old : current).push(score);

    // A quarantined trace keeps its user and its conversation.
    const { name, service, span_count, conversation_id, user_id } = facts ?? row;
    // Late spans may move the trace to another conversation, which changes both.
    for (const subject of new Set([conversation_id, row.conversation_id]))
      if (subject) conversationJobs.push({ scope: "conversation", subject, rule: FIRST_PASS });
    updates.push([
      key,
      now,
      worstStatus(countStatuses(current)),
      unscored.length > 0 ? JSON.stringify(unscored) : null,
      name,
      span_count,
      conversation_id,
      user_id,
      facts ? JSON.stringify(facts.digest) : null,
    ]);
    // A separate update, because setting an indexed column rewrites its index entry even if the value is the same.
    if (service !== row.service) moves.push([service, key]);
    for (const score of scores)
      fresh.push(rowOf(score, { trace: key, service, filed_at: Date.parse(score.created_at) }));
  }

  await sql.queryEach(FINISH, updates);
  await sql.queryEach("UPDATE traces SET service = ? WHERE id = ?", moves);
  await replaceScores(sql, old, fresh);
  for (const [{ key, traceId }, { rules }] of saved)
    if (earlier.has(key)) await dropOutdatedJobs(sql, "trace", traceId, rules);
  await postponeJobs(sql, saved.flatMap(deferredJobs), now, now);
  if (conversationsDueAt !== undefined) await postponeJobs(sql, conversationJobs, conversationsDueAt, now);
  return saved;
}

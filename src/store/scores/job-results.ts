import type { Unscored } from "../../rules/score.js";
import type { Sql } from "../db/database.js";
import type { ScoringResult } from "../queues/claims.js";
import { FIRST_PASS, type Job } from "../queues/job.js";
import { refreshStatuses, replaceScores, rowOf, ruleScoresOf } from "./rows.js";

interface TraceRow {
  id: number;
  trace_id: string;
  service: string;
  received_at: number;
  due_at: number | null;
  unscored: string | null;
}

/**
 * Saves a job's scores, replacing the earlier scores of the same rules on the same subject. Saves nothing if they are
 * out of date. `pendingUntil` is when the last of the subject's pending traces is due.
 */
export async function saveJobResult(
  sql: Sql,
  { scope, subject, rule: jobRule, backfill, interim }: Job,
  { scores, unscored, rules }: ScoringResult,
): Promise<{ saved: boolean; pendingUntil: number | null }> {
  const traces = await sql.query<TraceRow>(
    `SELECT id, trace_id, service, received_at, due_at, unscored FROM traces
     WHERE ${scope === "trace" ? "trace_id" : "conversation_id"} = ? ORDER BY trace_id ${sql.dialect.forUpdate}`,
    [subject],
  );
  const dueTimes = traces.flatMap(({ due_at }) => due_at ?? []);
  const isPending = dueTimes.length > 0;
  const pendingUntil = isPending ? dueTimes.reduce((a, b) => Math.max(a, b)) : null;
  // An interim first pass must not replace the final one. Any other result is out of date once more data has arrived.
  if (scope === "trace" && jobRule === FIRST_PASS ? !isPending : isPending && !interim)
    return { saved: false, pendingUntil };

  const old = await ruleScoresOf(
    sql,
    traces.map(({ id }) => id),
  );
  const replaced = old.filter(({ rule }) => rules.includes(rule));
  const byId = new Map(traces.map((trace) => [trace.trace_id, trace]));
  const fresh = scores.flatMap((score) => {
    const trace = byId.get(score.trace_id);
    if (!trace) return [];
    // A backfilled score gets the trace's arrival time, so that it fills in the past instead of showing as a spike now.
    const filed_at = backfill ? trace.received_at : Date.parse(score.created_at);
    return [rowOf(score, { trace: trace.id, service: trace.service, filed_at })];
  });
  await replaceScores(sql, replaced, fresh);
  await refreshStatuses(
    sql,
    [...replaced, ...fresh].map((row) => row.trace),
  );

  const [trace] = traces;
  if (scope !== "trace" || !trace || (trace.unscored === null && unscored.length === 0))
    return { saved: true, pendingUntil };
  const others = (JSON.parse(trace.unscored ?? "[]") as Unscored[]).filter(({ rule }) => !rules.includes(rule));
  await sql.query("UPDATE traces SET unscored = ? WHERE id = ?", [JSON.stringify([...others, ...unscored]), trace.id]);
  return { saved: true, pendingUntil };
}

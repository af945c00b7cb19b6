import { countStatuses, type Score, worstStatus } from "../../rules/score.js";
import { grouped } from "../../util/collections.js";
import type { Param, Sql } from "../db/database.js";
import { addToOutbox, hasOutbox, withdrawFromOutbox } from "../queues/export-outbox.js";
import { type Tallied, tally } from "./rollups.js";

/** The columns of `scores` that identify and count a score. `rule_version` is 0 for a human score. */
export interface ScoreRow extends Tallied {
  id: number;
  trace: number;
  source: Score["source"];
  conversation_id: string | null;
  body: string;
}

export type NewRow = Omit<ScoreRow, "id">;
type Body = [
  id: string,
  traceId: string,
  spanId: string | null,
  label: string | null,
  reason: string,
  spanIds: string[],
  details: Score["details"],
  createdAt: string,
];

export const SCORE_COLUMNS =
  "id, trace, rule, rule_version, source, status, value, service, conversation_id, filed_at, body";

export function scoreOf(row: NewRow): Score {
  const [id, trace_id, span_id, label, reason, span_ids, details, created_at] = JSON.parse(row.body) as Body;
  const { rule, conversation_id, status, value, source } = row;
  const rule_version = row.rule_version || null;
  return {
    id,
    rule,
    rule_version,
    trace_id,
    span_id,
    conversation_id,
    status,
    value,
    label,
    reason,
    span_ids,
    details,
    source,
    created_at,
  };
}

/** The trace row, service and time that a score is indexed by. */
export interface ScoreIndexKeys {
  trace: number;
  service: string;
  filed_at: number;
}

export function rowOf(score: Score, keys: ScoreIndexKeys): NewRow {
  const body: Body = [
    score.id,
    score.trace_id,
    score.span_id,
    score.label,
    score.reason,
    score.span_ids,
    score.details,
    score.created_at,
  ];
  return {
    trace: keys.trace,
    rule: score.rule,
    rule_version: score.rule_version ?? 0,
    source: score.source,
    status: score.status,
    value: score.value,
    service: keys.service,
    conversation_id: score.conversation_id,
    filed_at: keys.filed_at,
    body: JSON.stringify(body),
  };
}

const verdictOf = (row: NewRow): string => JSON.stringify([row.service, { ...scoreOf(row), created_at: "" }]);

/**
 * Replaces `old` with `fresh`, and updates the roll-ups and the outbox to match. An unchanged score is left as it is,
 * so that a batch sent twice does not produce new scores.
 */
export async function replaceScores(sql: Sql, old: readonly ScoreRow[], fresh: readonly NewRow[]): Promise<void> {
  const existing = new Map(old.map((row) => [verdictOf(row), row]));
  const rescored = new Set(old.map((row) => row.trace));
  const added = fresh.filter((row) => !(rescored.has(row.trace) && existing.delete(verdictOf(row))));
  const removed = [...existing.values()];

  if (removed.length > 0)
    await sql.query(`DELETE FROM scores WHERE id ${sql.dialect.inList}`, [removed.map((row) => row.id)]);
  await sql.queryEach(
    `INSERT INTO scores (trace, rule, rule_version, source, status, value, service, conversation_id, filed_at, body)
     VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
    added.map((row) => [
      row.trace,
      row.rule,
      row.rule_version,
      row.source,
      row.status,
      row.value,
      row.service,
      row.conversation_id,
      row.filed_at,
      row.body,
    ]),
  );

  // A score removed without a replacement may quote deleted data. It may have been queued while export was on.
  if (removed.length > 0) {
    const replaced = new Set(added.map((row) => scoreOf(row).id));
    await withdrawFromOutbox(
      sql,
      removed.map((row) => scoreOf(row).id).filter((id) => !replaced.has(id)),
    );
  }
  if (hasOutbox(sql)) {
    await addToOutbox(
      sql,
      added.map((row) => ({ trace: row.trace, service: row.service, score: scoreOf(row) })),
    );
  }

  const kinds = new Map<string, Param[]>();
  for (const { rule, status, source, service } of added)
    kinds.set(`${rule}\n${status}\n${source}\n${service}`, [rule, status, source, service]);
  await sql.queryEach(
    "INSERT INTO score_kinds (rule, status, source, service) VALUES (?, ?, ?, ?) ON CONFLICT DO NOTHING",
    [...kinds.keys()].sort().map((key) => kinds.get(key) ?? []),
  );

  const byRule = (row: NewRow) => row.source === "rule";
  await tally(sql, added.filter(byRule), removed.filter(byRule));
}

/** The rules' scores of the given traces. */
export const ruleScoresOf = (sql: Sql, traces: readonly number[]): Promise<ScoreRow[]> =>
  traces.length === 0
    ? Promise.resolve([])
    : sql.query<ScoreRow>(`SELECT ${SCORE_COLUMNS} FROM scores WHERE trace ${sql.dialect.inList} AND source = 'rule'`, [
        traces,
      ]);

/** Sets these traces' `status` to the worst status among their current rule scores. */
export async function refreshStatuses(sql: Sql, traces: readonly number[]): Promise<void> {
  if (traces.length === 0) return;
  const scores = await sql.query<Pick<ScoreRow, "trace" | "status">>(
    `SELECT trace, status FROM scores WHERE trace ${sql.dialect.inList} AND source = 'rule'`,
    [traces],
  );
  const byTrace = grouped(scores, ({ trace }) => trace);
  await sql.queryEach(
    "UPDATE traces SET status = ? WHERE id = ?",
    [...new Set(traces)].map((trace) => [worstStatus(countStatuses(byTrace.get(trace) ?? [])), trace]),
  );
}

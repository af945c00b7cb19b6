import { countStatuses, type Score, worstStatus } from "../../rules/score.js";
import { grouped } from "../../util/collections.js";
import type { Param, Sql } from "../db/database.js";
import { hasOutbox, updateOutbox } from "../queues/export-outbox.js";
import { type Tallied, tally } from "./rollups.js";

/** The columns of `scores` that identify and count a score. `rule_version` is 0 for a person's. */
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

/** Where a score is filed: under its trace's row and service, at a time. */
export interface Filing {
  trace: number;
  service: string;
  filed_at: number;
}

export function rowOf(score: Score, filing: Filing): NewRow {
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
    trace: filing.trace,
    rule: score.rule,
    rule_version: score.rule_version ?? 0,
    source: score.source,
    status: score.status,
    value: score.value,
    service: filing.service,
    conversation_id: score.conversation_id,
    filed_at: filing.filed_at,
    body: JSON.stringify(body),
  };
}

const verdictOf = (row: NewRow): string => JSON.stringify([row.service, { ...scoreOf(row), created_at: "" }]);

/**
 * Puts `fresh` in the place of `old`, and keeps the roll-ups and the outbox in step. A score that has not changed is
 * left as it is, so that a batch sent twice does not look like news.
 */
export async function replaceScores(sql: Sql, old: readonly ScoreRow[], fresh: readonly NewRow[]): Promise<void> {
  const standing = new Map(old.map((row) => [verdictOf(row), row]));
  const rescored = new Set(old.map((row) => row.trace));
  const added = fresh.filter((row) => !(rescored.has(row.trace) && standing.delete(verdictOf(row))));
  const removed = [...standing.values()];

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

  if (hasOutbox(sql)) {
    await updateOutbox(
      sql,
      added.map((row) => ({ trace: row.trace, service: row.service, score: scoreOf(row) })),
      removed.map((row) => scoreOf(row).id),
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

/** Sets these traces' `status` to the worst of their rules' scores, as those now stand. */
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

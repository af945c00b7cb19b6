import type { Rule, Scope } from "../../rules/rule.js";
import type { Database, Sql } from "../db/database.js";
import { iso, type Position, type TimeRange, where } from "../db/paging.js";

/** Stored traces, by id or by when they arrived. */
export interface TraceSelection extends TimeRange {
  trace_ids?: string[];
  service?: string;
}

export interface Backfill {
  id: string;
  rule: string;
  rule_version: number;
  state: "running" | "done" | "cancelled";
  /** Traces selected. Each ends up as `scored` or `passed_over`. */
  total: number;
  scored: number;
  passed_over: number;
  /** Those of the `scored` that got no verdict: an error, or a skip because the budget was spent. */
  errors: number;
  created_at: string;
  ended_at: string | null;
}

export interface BackfillStore {
  start(rule: Pick<Rule, "name" | "version" | "scope">, selection: TraceSelection, now: number): Promise<Backfill>;
  /** The rule's latest 100 backfills, newest first. */
  list(rule: string): Promise<Backfill[]>;
  /** Deletes the remaining jobs. Scores that are already saved are kept. */
  cancel(id: string, now: number): Promise<void>;
  /**
   * Keeps a page of jobs queued for each running backfill, and ends the finished ones. Cancels a backfill whose rule
   * is gone or has a later version. Returns whether any trace was enqueued or skipped.
   */
  advance(versionOf: (rule: string) => number | undefined, now: number): Promise<boolean>;
}

type Row = Pick<Backfill, "rule" | "rule_version" | "state" | "total" | "passed_over" | "errors"> & {
  id: number;
  scope: Scope;
  selection: string;
  position: string | null;
  queued: number;
  created_at: number;
  ended_at: number | null;
  waiting: number;
};

/** An error, or a skip because the budget was spent, is not final: a backfill retries it. */
const IS_FINAL = `status <> 'error' AND (status <> 'skip' OR body NOT LIKE '%"budget_spent":true%')`;

const PAGE = 200;
const ROWS = `SELECT backfills.*,
  (SELECT count(*) FROM jobs WHERE jobs.rule = backfills.rule AND backfill = backfills.id) AS waiting FROM backfills`;

const backfillOf = (row: Row): Backfill => ({
  id: row.id.toString(16),
  rule: row.rule,
  rule_version: row.rule_version,
  state: row.state,
  total: row.total,
  scored: row.queued - row.waiting,
  passed_over: row.passed_over,
  errors: row.errors,
  created_at: iso(row.created_at),
  ended_at: row.ended_at === null ? null : iso(row.ended_at),
});

const selected = (sql: Sql, selection: TraceSelection, position?: Position) =>
  where(
    {
      "span_count > ?": 0,
      [`trace_id ${sql.dialect.inList}`]: selection.trace_ids,
      "service = ?": selection.service,
      "received_at >= ?": selection.from,
      "received_at < ?": selection.to,
    },
    { "(received_at, id) < (?, ?)": position },
  );

/** Enqueues jobs for the next page of traces. Returns false if no traces are left. */
async function enqueuePage(sql: Sql, row: Row, now: number): Promise<boolean> {
  const { clause, params } = selected(sql, JSON.parse(row.selection), JSON.parse(row.position ?? "null") ?? undefined);
  const [subject, itsScores] =
    row.scope === "trace"
      ? ["trace_id", "trace = traces.id"]
      : [
          "conversation_id",
          "trace IN (SELECT id FROM traces AS turns WHERE turns.conversation_id = traces.conversation_id)",
        ];
  // `|| ''` makes the planner read the subject's few scores, instead of the index of all the rule's scores.
  const traces = await sql.query<{
    id: number;
    received_at: number;
    subject: string | null;
    due_at: number | null;
    scores: number;
  }>(
    `SELECT id, received_at, ${subject} AS subject, due_at,
       (SELECT count(*) FROM scores WHERE ${itsScores} AND rule || '' = ? AND rule_version = ? AND ${IS_FINAL}) AS scores
     FROM traces ${clause} ORDER BY received_at DESC, id DESC LIMIT ?`,
    [row.rule, row.rule_version, ...params, PAGE],
  );
  const last = traces.at(-1);
  if (!last) return false;

  // A pending trace will be scored by this version anyway.
  const subjects = new Set(
    traces.flatMap((trace) => (trace.scores === 0 && trace.due_at === null ? (trace.subject ?? []) : [])),
  );
  const { length: queued } = await sql.queryEach(
    "INSERT INTO jobs (scope, subject, rule, backfill, due_at) VALUES (?, ?, ?, ?, ?) ON CONFLICT DO NOTHING RETURNING id",
    [...subjects].sort().map((one) => [row.scope, one, row.rule, row.id, now]),
  );
  await sql.query(
    "UPDATE backfills SET position = ?, queued = queued + ?, passed_over = passed_over + ? WHERE id = ?",
    [JSON.stringify([last.received_at, last.id]), queued, traces.length - queued, row.id],
  );
  return true;
}

async function end(sql: Sql, row: Row, state: Backfill["state"], now: number): Promise<void> {
  if (state === "cancelled") await sql.query("DELETE FROM jobs WHERE rule = ? AND backfill = ?", [row.rule, row.id]);
  await sql.query("UPDATE backfills SET state = ?, ended_at = ?, queued = queued - ? WHERE id = ?", [
    state,
    now,
    row.waiting,
    row.id,
  ]);
}

export function sqlBackfillStore(database: Database): BackfillStore {
  const running = (sql: Sql) => sql.query<Row>(`${ROWS} WHERE state = 'running' ORDER BY id`);
  const locked = <T>(work: (sql: Sql) => Promise<T>) => database.transaction(work, { lock: "backfills" });

  return {
    start: ({ name, version, scope }, given, now) =>
      locked(async (sql) => {
        const selection = { ...given, to: Math.min(given.to ?? Number.POSITIVE_INFINITY, now + 1) };
        const { clause, params } = selected(sql, selection);
        const [counted] = await sql.query<{ n: number }>(`SELECT count(*) AS n FROM traces ${clause}`, params);
        const [row] = await sql.query<Row>(
          `INSERT INTO backfills (rule, rule_version, scope, selection, state, total, created_at)
           VALUES (?, ?, ?, ?, 'running', ?, ?) RETURNING *, 0 AS waiting`,
          [name, version, scope, JSON.stringify(selection), counted?.n ?? 0, now],
        );
        if (!row) throw new Error("The backfill was not stored");
        return backfillOf(row);
      }),

    list: async (rule) =>
      (await database.query<Row>(`${ROWS} WHERE rule = ? ORDER BY id DESC LIMIT 100`, [rule])).map(backfillOf),

    cancel: (id, now) =>
      locked(async (sql) => {
        const row = (await running(sql)).find((one) => backfillOf(one).id === id);
        if (row) await end(sql, row, "cancelled", now);
      }),

    async advance(versionOf, now) {
      if ((await running(database)).length === 0) return false;
      return locked(async (sql) => {
        let moved = false;
        for (const row of await running(sql)) {
          if ((versionOf(row.rule) ?? Number.POSITIVE_INFINITY) > row.rule_version)
            await end(sql, row, "cancelled", now);
          else if (row.waiting >= PAGE) continue;
          else if (await enqueuePage(sql, row, now)) moved = true;
          else if (row.waiting === 0) await end(sql, row, "done", now);
        }
        return moved;
      });
    },
  };
}

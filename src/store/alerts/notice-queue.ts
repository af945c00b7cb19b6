import { randomBytes } from "node:crypto";
import type { termsOf } from "../../config/alerts.js";
import type { Status } from "../../evaluators/outcome.js";
import type { Score, StatusCounts } from "../../rules/score.js";
import type { Database, Sql } from "../db/database.js";
import { SCORE_COLUMNS, type ScoreRow, scoreOf } from "../scores/rows.js";

/** Records that an alert fired or resolved, with its settings and counts at that time. */
export type AlertChange = ReturnType<typeof termsOf> & {
  alert: string;
  state: "firing" | "resolved";
  time: string;
  pass_rate: number | null;
  counts: StatusCounts;
};

export interface Notice {
  key: number;
  /** Delivery attempts so far, including this one. */
  attempts: number;
  /** Stays the same across retries. */
  id: string;
  change: AlertChange;
  /** When the alert fired. A firing notice and the notice that resolves it have the same value. */
  firedAt: number;
  examples: Score[];
}

export interface NoticeQueue {
  /** Leases an alert's oldest notice, if it is due. Notices are delivered in order. */
  claim(alert: string, leaseMs: number, now: number): Promise<Notice | undefined>;
  /** Does nothing if the notice has been claimed again since. */
  retryAt(notice: Notice, time: number): Promise<void>;
  remove(notice: Notice): Promise<void>;
}

/** Examples are stored as references, so that a notice keeps no data of a deleted trace. */
type Body = Pick<Notice, "id" | "change"> & {
  firedAt?: number;
  examples: [trace: number, scoreId: string, status: Status][];
};

export async function addNotice(
  sql: Sql,
  change: AlertChange,
  firedAt: number,
  examples: readonly ScoreRow[],
): Promise<void> {
  const body: Body = {
    id: randomBytes(16).toString("hex"),
    change,
    firedAt,
    examples: examples.map((row) => [row.trace, scoreOf(row).id, row.status]),
  };
  await sql.query("INSERT INTO notices (alert, body) VALUES (?, ?)", [change.alert, JSON.stringify(body)]);
}

export const sqlNoticeQueue = (database: Database): NoticeQueue => ({
  async claim(alert, leaseMs, now) {
    const [row] = await database.query<{ id: number; attempts: number; body: string }>(
      `UPDATE notices SET due_at = ?, attempts = attempts + 1
       WHERE id = (SELECT min(id) FROM notices WHERE alert = ?) AND due_at <= ? RETURNING id, attempts, body`,
      [now + leaseMs, alert, now],
    );
    if (!row) return undefined;
    // Release 0.1.0 stored no `firedAt`.
    const { id, change, firedAt = Date.parse(change.time), examples: pointers } = JSON.parse(row.body) as Body;
    const examples: Score[] = [];
    for (const [trace, scoreId, status] of pointers) {
      const rows = await database.query<ScoreRow>(`SELECT ${SCORE_COLUMNS} FROM scores WHERE trace = ?`, [trace]);
      examples.push(...rows.map(scoreOf).filter((score) => score.id === scoreId && score.status === status));
    }
    return { key: row.id, attempts: row.attempts, id, change, firedAt, examples };
  },

  async retryAt({ key, attempts }, time) {
    await database.query("UPDATE notices SET due_at = ? WHERE id = ? AND attempts = ?", [time, key, attempts]);
  },

  async remove({ key }) {
    await database.query("DELETE FROM notices WHERE id = ?", [key]);
  },
});

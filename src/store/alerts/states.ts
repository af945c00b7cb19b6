import type { Alert } from "../../config/alerts.js";
import type { StatusCounts } from "../../rules/score.js";
import type { Database, Sql } from "../db/database.js";
import type { ScoreRow } from "../scores/rows.js";
import { type AlertChange, addNotice } from "./notice-queue.js";
import { currentCounts, liveFailures, pastCounts } from "./windows.js";

export interface AlertState {
  state: "ok" | "firing";
  since: number;
  checked_at: number;
  failed_at: number;
  /** Since when the alert has been waiting to change its state. Null if it is not waiting. */
  pending_since: number | null;
}

/** The stored state of one alert, and the scores that it watches. Times are epoch milliseconds. */
export interface AlertRecords {
  /** Undefined until the alert is first evaluated. */
  state(): Promise<AlertState | undefined>;
  saveState(state: AlertState): Promise<void>;
  currentCounts(now: number): Promise<StatusCounts>;
  pastCounts(end: number): Promise<StatusCounts>;
  liveFailures(from: number, limit: number): Promise<ScoreRow[]>;
  addNotice(change: AlertChange, firedAt: number, examples: readonly ScoreRow[]): Promise<void>;
  undeliveredNotices(): Promise<number>;
}

export interface AlertStore {
  read(alert: Alert): AlertRecords;
  /** Runs `work` in one transaction, on one node at a time. */
  update<T>(alert: Alert, work: (records: AlertRecords) => Promise<T>): Promise<T>;
}

const recordsOf = (sql: Sql, alert: Alert): AlertRecords => ({
  async state() {
    const text = "SELECT state, since, checked_at, failed_at, pending_since FROM alerts WHERE name = ?";
    return (await sql.query<AlertState>(text, [alert.name]))[0];
  },
  async saveState({ state, since, checked_at, failed_at, pending_since }) {
    await sql.query(
      `INSERT INTO alerts (name, state, since, checked_at, failed_at, pending_since) VALUES (?, ?, ?, ?, ?, ?)
       ON CONFLICT (name) DO UPDATE SET
         state = excluded.state, since = excluded.since, checked_at = excluded.checked_at,
         failed_at = excluded.failed_at, pending_since = excluded.pending_since`,
      [alert.name, state, since, checked_at, failed_at, pending_since],
    );
  },
  currentCounts: (now) => currentCounts(sql, alert, now),
  pastCounts: (end) => pastCounts(sql, alert, end),
  liveFailures: (from, limit) => liveFailures(sql, alert, from, limit),
  addNotice: (change, firedAt, examples) => addNotice(sql, change, firedAt, examples),
  async undeliveredNotices() {
    const [row] = await sql.query<{ n: number }>("SELECT count(*) AS n FROM notices WHERE alert = ?", [alert.name]);
    return row?.n ?? 0;
  },
});

export const sqlAlertStore = (database: Database): AlertStore => ({
  read: (alert) => recordsOf(database, alert),
  // Redoable, because claiming a notice waits for the disk before the notice is sent.
  update: (alert, work) =>
    database.transaction((sql) => work(recordsOf(sql, alert)), { lock: `alert ${alert.name}`, redoable: true }),
});

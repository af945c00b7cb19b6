import { type Alert, termsOf } from "../../config/alerts.js";
import { passRate, type StatusCounts } from "../../rules/score.js";
import type { Database, Sql } from "../db/database.js";
import { iso } from "../db/paging.js";
import { addNotice } from "./notices.js";
import { currentCounts, liveFailures, pastCounts, windowMs, windowStart } from "./windows.js";

interface StateRow {
  state: "ok" | "firing";
  since: number;
  checked_at: number;
  failed_at: number;
}

export type AlertStatus = ReturnType<typeof termsOf> & {
  name: string;
  state: StateRow["state"];
  /** Null until it is first evaluated. */
  since: string | null;
  pass_rate: number | null;
  counts: StatusCounts;
  undelivered: number;
};

export interface AlertStore {
  /** Fires or clears the alert if that is due, and says which. The change and its notice are one transaction. */
  evaluate(alert: Alert, now: number): Promise<"firing" | "resolved" | undefined>;
  status(alert: Alert, now: number): Promise<AlertStatus>;
}

const EXAMPLES = 3;
/** A score is filed under the time of its verdict, and is stored with the rest of its batch up to this much later. */
const STORED_WITHIN_MS = 600_000;
/** What happened longer ago than this was not seen by an evaluation that ran on time. */
const ON_TIME_MS = 5000;

const stateOf = async (sql: Sql, { name }: Alert): Promise<StateRow | undefined> =>
  (await sql.query<StateRow>("SELECT state, since, checked_at, failed_at FROM alerts WHERE name = ?", [name]))[0];

/** Undefined where there are too few verdicts to say. */
function isUnder(bound: number, { min_count }: Alert, counts: StatusCounts): boolean | undefined {
  return counts.pass + counts.fail < min_count ? undefined : (passRate(counts) ?? 1) < bound;
}

/** The window that fires an alert: the present one, else one that passed while nobody looked. */
async function breach(sql: Sql, alert: Alert, before: StateRow, failedAt: number, now: number) {
  const bound = alert.pass_rate_below;
  const isNew = failedAt > before.failed_at;
  if (bound === undefined && !isNew) return undefined;

  const soonAfter = (time: number) => time + Math.min(2000, windowMs(alert) - 1);
  const unseen = (time: number) => now - time >= Math.min(ON_TIME_MS, windowMs(alert));
  const missed = [...(isNew ? [failedAt] : []), before.checked_at].filter(unseen).map(soonAfter);
  // What lies before the last change has had its notice.
  for (const end of [now, ...missed.filter((time) => bound === undefined || time > before.since)]) {
    // Without a live failure in it, a low rate is a backfill's doing.
    if (failedAt < windowStart(alert, end)) continue;
    const counts = await (end === now ? currentCounts : pastCounts)(sql, alert, end);
    if (bound === undefined || isUnder(bound, alert, counts)) return { end, counts };
  }
  return undefined;
}

async function recovery(sql: Sql, alert: Alert, failedAt: number, now: number) {
  const bound = alert.pass_rate_below;
  if (bound === undefined && now - failedAt < windowMs(alert)) return undefined;
  const counts = await currentCounts(sql, alert, now);
  const over = bound === undefined || counts.fail === 0 || isUnder(bound, alert, counts) === false;
  return over ? { end: now, counts } : undefined;
}

async function evaluate(sql: Sql, alert: Alert, clock: number): ReturnType<AlertStore["evaluate"]> {
  const start = windowStart(alert, clock);
  const known = await stateOf(sql, alert);
  const before = known ?? { state: "ok", since: clock, checked_at: clock, failed_at: start - 1 };
  // Another node's clock may be ahead. Going back would bring failures into the window again.
  const now = Math.max(clock, before.checked_at);

  const from = known ? Math.max(known.failed_at + 1, known.checked_at - STORED_WITHIN_MS) : start;
  const [newest] = await liveFailures(sql, alert, from, 1);
  const failedAt = newest?.filed_at ?? before.failed_at;
  const wasOk = before.state === "ok";
  const change = await (wasOk ? breach(sql, alert, before, failedAt, now) : recovery(sql, alert, failedAt, now));
  const firing = wasOk === (change !== undefined);

  await sql.query(
    `INSERT INTO alerts (name, state, since, checked_at, failed_at) VALUES (?, ?, ?, ?, ?)
     ON CONFLICT (name) DO UPDATE SET
       state = excluded.state, since = excluded.since, checked_at = excluded.checked_at, failed_at = excluded.failed_at`,
    [alert.name, firing ? "firing" : "ok", change ? now : before.since, now, failedAt],
  );
  if (!change) return undefined;

  const state = firing ? "firing" : "resolved";
  const { counts, end } = change;
  const examples = firing ? await liveFailures(sql, alert, windowStart(alert, end), EXAMPLES) : [];
  const figures = { pass_rate: passRate(counts), counts };
  await addNotice(sql, { alert: alert.name, state, time: iso(now), ...termsOf(alert), ...figures }, examples);
  return state;
}

export const sqlAlertStore = (database: Database): AlertStore => ({
  // Redoable, since claiming the notice waits for the disk before anyone is told.
  evaluate: (alert, now) =>
    database.transaction((sql) => evaluate(sql, alert, now), { lock: `alert ${alert.name}`, redoable: true }),

  async status(alert, now) {
    const row = await stateOf(database, alert);
    const counts = await currentCounts(database, alert, now);
    const [notices] = await database.query<{ n: number }>("SELECT count(*) AS n FROM notices WHERE alert = ?", [
      alert.name,
    ]);
    return {
      name: alert.name,
      ...termsOf(alert),
      state: row?.state ?? "ok",
      since: row ? iso(row.since) : null,
      pass_rate: passRate(counts),
      counts,
      undelivered: notices?.n ?? 0,
    };
  },
});

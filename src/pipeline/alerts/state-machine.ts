import { type Alert, termsOf } from "../../config/alerts.js";
import { passRate, type StatusCounts } from "../../rules/score.js";
import type { AlertRecords, AlertState, AlertStore } from "../../store/alerts/states.js";
import { windowMs, windowStart } from "../../store/alerts/windows.js";
import { iso } from "../../store/db/paging.js";

export type AlertStatus = ReturnType<typeof termsOf> & {
  name: string;
  state: AlertState["state"];
  /** Null until it is first evaluated. */
  since: string | null;
  pass_rate: number | null;
  counts: StatusCounts;
  undelivered: number;
};

type Transition = "firing" | "resolved" | undefined;

const EXAMPLES = 3;
/** A score's `filed_at` is the time of its verdict. Its batch is saved up to this much later. */
const STORED_WITHIN_MS = 600_000;
/** An evaluation that runs on time sees an event within this delay. Older events may have been missed. */
const ON_TIME_MS = 5000;

/** Undefined if there are too few verdicts to decide. */
function isUnder(bound: number, { min_count }: Alert, counts: StatusCounts): boolean | undefined {
  return counts.pass + counts.fail < min_count ? undefined : (passRate(counts) ?? 1) < bound;
}

/** Finds the window that fires the alert: the current one, or else a past one that no evaluation covered. */
async function breach(records: AlertRecords, alert: Alert, before: AlertState, failedAt: number, now: number) {
  const bound = alert.pass_rate_below;
  const isNew = failedAt > before.failed_at;
  if (bound === undefined && !isNew) return undefined;

  const soonAfter = (time: number) => time + Math.min(2000, windowMs(alert) - 1);
  const unseen = (time: number) => now - time >= Math.min(ON_TIME_MS, windowMs(alert));
  const missed = [...(isNew ? [failedAt] : []), before.checked_at].filter(unseen).map(soonAfter);
  // Windows before the last state change have already been notified.
  for (const end of [now, ...missed.filter((time) => bound === undefined || time > before.since)]) {
    // If the window has no live failure, a low pass rate was caused by a backfill.
    if (failedAt < windowStart(alert, end)) continue;
    const counts = await (end === now ? records.currentCounts(end) : records.pastCounts(end));
    if (bound === undefined || isUnder(bound, alert, counts)) return { end, counts };
  }
  return undefined;
}

async function recovery(records: AlertRecords, alert: Alert, failedAt: number, now: number) {
  const bound = alert.pass_rate_below;
  if (bound === undefined && now - failedAt < windowMs(alert)) return undefined;
  const counts = await records.currentCounts(now);
  const over = bound === undefined || counts.fail === 0 || isUnder(bound, alert, counts) === false;
  return over ? { end: now, counts } : undefined;
}

async function nextState(records: AlertRecords, alert: Alert, clock: number): Promise<Transition> {
  const start = windowStart(alert, clock);
  const known = await records.state();
  const before = known ?? { state: "ok", since: clock, checked_at: clock, failed_at: start - 1 };
  // Another node's clock may be ahead. Going back would bring failures into the window again.
  const now = Math.max(clock, before.checked_at);

  const from = known ? Math.max(known.failed_at + 1, known.checked_at - STORED_WITHIN_MS) : start;
  const [newest] = await records.liveFailures(from, 1);
  const failedAt = newest?.filed_at ?? before.failed_at;
  const wasOk = before.state === "ok";
  const change = await (wasOk
    ? breach(records, alert, before, failedAt, now)
    : recovery(records, alert, failedAt, now));
  const firing = wasOk === (change !== undefined);

  await records.saveState({
    state: firing ? "firing" : "ok",
    since: change ? now : before.since,
    checked_at: now,
    failed_at: failedAt,
  });
  if (!change) return undefined;

  const state = firing ? "firing" : "resolved";
  const { counts, end } = change;
  const examples = firing ? await records.liveFailures(windowStart(alert, end), EXAMPLES) : [];
  const figures = { pass_rate: passRate(counts), counts };
  await records.addNotice({ alert: alert.name, state, time: iso(now), ...termsOf(alert), ...figures }, examples);
  return state;
}

/** Fires or resolves the alert if that is due, and returns which. The change and its notice are one transaction. */
export const evaluateAlert = (store: AlertStore, alert: Alert, now: number): Promise<Transition> =>
  store.update(alert, (records) => nextState(records, alert, now));

export async function alertStatus(store: AlertStore, alert: Alert, now: number): Promise<AlertStatus> {
  const records = store.read(alert);
  const row = await records.state();
  const counts = await records.currentCounts(now);
  return {
    name: alert.name,
    ...termsOf(alert),
    state: row?.state ?? "ok",
    since: row ? iso(row.since) : null,
    pass_rate: passRate(counts),
    counts,
    undelivered: await records.undeliveredNotices(),
  };
}

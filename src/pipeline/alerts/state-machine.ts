import { type Alert, termsOf } from "../../config/alerts.js";
import { passRate, type StatusCounts } from "../../rules/score.js";
import type { AlertRecords, AlertState, AlertStore } from "../../store/alerts/states.js";
import { windowMs, windowStart } from "../../store/alerts/windows.js";
import { iso } from "../../store/db/paging.js";
import type { Pause, PauseStore } from "../../store/queues/pauses.js";
import { type Evaluation, type Finding, findInPause, findInScores, ON_TIME_MS, pauseOf } from "./conditions.js";

export type AlertStatus = ReturnType<typeof termsOf> & {
  name: string;
  state: AlertState["state"];
  /** Null until it is first evaluated. */
  since: string | null;
  /** Since when it has been waiting to fire or to resolve. */
  pending_since: string | null;
  pass_rate: number | null;
  counts: StatusCounts;
  undelivered: number;
};

type Transition = "firing" | "resolved" | undefined;

const EXAMPLES = 3;
/** A score's `filed_at` is the time of its verdict. Its batch is saved up to this much later. */
const STORED_WITHIN_MS = 600_000;

/** Since when the alert has been waiting to change its state, including this evaluation. */
function pendingSince({ alert, before, now }: Evaluation, finding: Finding): number | null {
  if (!finding) return null;
  // Two low rates with a whole unwatched window between them do not show that the rate stayed low.
  const interrupted = before.state === "ok" && now - before.checked_at > Math.max(windowMs(alert), ON_TIME_MS);
  const earlier = interrupted ? null : before.pending_since;
  return finding === "undecided" ? earlier : (finding.since ?? earlier ?? now);
}

async function nextState(records: AlertRecords, alert: Alert, clock: number, pause?: Pause): Promise<Transition> {
  const start = windowStart(alert, clock);
  const known = await records.state();
  const before = known ?? { state: "ok", since: clock, checked_at: clock, failed_at: start - 1, pending_since: null };
  const onPause = alert.on === "paused";
  // The pause was read before the lock was taken, and another node has acted on a later reading.
  if (onPause && clock < before.since) return undefined;
  // Another node's clock may be ahead. Going back would bring failures into the window again.
  const now = Math.max(clock, before.checked_at);

  const from = known ? Math.max(known.failed_at + 1, known.checked_at - STORED_WITHIN_MS) : start;
  const [newest] = onPause ? [] : await records.liveFailures(from, 1);
  const failedAt = newest?.filed_at ?? before.failed_at;
  const evaluation = { records, alert, before, failedAt, now };
  const finding = await (onPause ? findInPause(evaluation, pause) : findInScores(evaluation));

  const wasOk = before.state === "ok";
  const pending = pendingSince(evaluation, finding);
  const waitMs = 1000 * (wasOk ? alert.for_seconds : alert.resolve_after_seconds);
  const checked = { checked_at: now, failed_at: failedAt };
  if (typeof finding !== "object" || now - (pending ?? now) < waitMs) {
    await records.saveState({ ...before, ...checked, pending_since: pending });
    return undefined;
  }
  await records.saveState({ state: wasOk ? "firing" : "ok", since: now, ...checked, pending_since: null });

  const state = wasOk ? "firing" : "resolved";
  const { counts, end } = finding;
  const examples = wasOk && !onPause ? await records.liveFailures(windowStart(alert, end), EXAMPLES) : [];
  const change = {
    alert: alert.name,
    state,
    time: iso(now),
    ...termsOf(alert),
    pass_rate: passRate(counts),
    counts,
  } as const;
  await records.addNotice(change, wasOk ? now : before.since, examples);
  return state;
}

/** Fires or resolves the alert if that is due, and returns which. The change and its notice are one transaction. */
export async function evaluateAlert(
  store: { alerts: AlertStore; pauses: PauseStore },
  alert: Alert,
  now: number,
): Promise<Transition> {
  const pause = alert.on === "paused" ? await pauseOf(store.pauses, alert.rule) : undefined;
  return store.alerts.update(alert, (records) => nextState(records, alert, now, pause));
}

export async function alertStatus(store: AlertStore, alert: Alert, now: number): Promise<AlertStatus> {
  const records = store.read(alert);
  const row = await records.state();
  const counts = await records.currentCounts(now);
  return {
    name: alert.name,
    ...termsOf(alert),
    state: row?.state ?? "ok",
    since: row ? iso(row.since) : null,
    pending_since: row?.pending_since ? iso(row.pending_since) : null,
    pass_rate: passRate(counts),
    counts,
    undelivered: await records.undeliveredNotices(),
  };
}

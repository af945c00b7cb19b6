import type { Alert } from "../../config/alerts.js";
import { passRate, type StatusCounts } from "../../rules/score.js";
import type { AlertRecords, AlertState } from "../../store/alerts/states.js";
import { windowMs, windowStart } from "../../store/alerts/windows.js";
import type { Pause, PauseStore } from "../../store/queues/pauses.js";

/** An evaluation that runs on time sees an event within this delay. Older events may have been missed. */
export const ON_TIME_MS = 5000;

/** A window that calls for the alert's other state. */
export interface Evidence {
  end: number;
  counts: StatusCounts;
  /** When the condition began, if that is recorded. */
  since?: number;
}

/** "undecided" means that the rate calls for the other state, but has too few verdicts. */
export type Finding = Evidence | "undecided" | undefined;

export interface Evaluation {
  records: AlertRecords;
  alert: Alert;
  before: AlertState;
  /** When the newest live failure was filed. */
  failedAt: number;
  now: number;
}

const hasEnough = ({ min_count }: Alert, counts: StatusCounts): boolean => counts.pass + counts.fail >= min_count;
const isUnder = (bound: number, counts: StatusCounts): boolean => (passRate(counts) ?? 1) < bound;

/** The ends of past windows that no evaluation covered. */
function missedWindows({ alert, before, failedAt, now }: Evaluation): number[] {
  // One past window cannot show that a low rate lasted.
  if (alert.for_seconds > 0) return [];
  const times = [...(failedAt > before.failed_at ? [failedAt] : []), before.checked_at];
  const ends = times
    .filter((time) => now - time >= Math.min(ON_TIME_MS, windowMs(alert)))
    .map((time) => time + Math.min(2000, windowMs(alert) - 1));
  // Windows before the last state change have already been notified.
  return ends.filter((end) => alert.pass_rate_below === undefined || end > before.since);
}

/** Finds the window that fires the alert: the current one, or else a missed one. */
async function breach(evaluation: Evaluation): Promise<Finding> {
  const { records, alert, before, failedAt, now } = evaluation;
  const bound = alert.pass_rate_below;
  if (bound === undefined && failedAt <= before.failed_at) return undefined;

  let finding: Finding;
  for (const end of [now, ...missedWindows(evaluation)]) {
    // If the window has no live failure, a low pass rate was caused by a backfill.
    if (failedAt < windowStart(alert, end)) continue;
    const counts = await (end === now ? records.currentCounts(end) : records.pastCounts(end));
    if (bound !== undefined && !isUnder(bound, counts)) continue;
    if (bound === undefined || hasEnough(alert, counts)) return { end, counts };
    finding = "undecided";
  }
  return finding;
}

async function recovery({ records, alert, failedAt, now }: Evaluation): Promise<Finding> {
  const bound = alert.pass_rate_below;
  if (bound === undefined && now - failedAt < windowMs(alert)) return undefined;
  const counts = await records.currentCounts(now);
  if (bound === undefined || counts.fail === 0) return { end: now, counts };
  if (isUnder(bound, counts)) return undefined;
  return hasEnough(alert, counts) ? { end: now, counts } : "undecided";
}

/** Whether the rule's scores call for the alert's other state. */
export const findInScores = (evaluation: Evaluation): Promise<Finding> =>
  evaluation.before.state === "ok" ? breach(evaluation) : recovery(evaluation);

/** Whether the rule's pause, or the lack of one, calls for the alert's other state. */
export async function findInPause({ records, before, now }: Evaluation, pause: Pause | undefined): Promise<Finding> {
  if ((pause !== undefined) === (before.state === "firing")) return undefined;
  return { end: now, counts: await records.currentCounts(now), since: pause && Math.min(Date.parse(pause.since), now) };
}

export const pauseOf = async (pauses: PauseStore, rule: string): Promise<Pause | undefined> =>
  (await pauses.all()).find((pause) => pause.rule === rule);

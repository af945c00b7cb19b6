import { isBefore } from "../../../trace/order.js";
import {
  byStartRank,
  type Certainty,
  isSurelyBefore,
  opposite,
  type Ranks,
  rankAfter,
  rankAtStart,
} from "../../../trace/ranks.js";
import { type Span, secondsBetween } from "../../../trace/span.js";
import type { Trace } from "../../../trace/trace.js";
import { firstIndex } from "../../../util/collections.js";
import { lapse } from "../../../util/phrases.js";
import { nameOf } from "../common/reasons.js";
import { MODEL_CALLS } from "../common/scope.js";

/** The steps that come after `step`, within the time limit. */
export interface Window extends Ranks {
  step: Span;
}

/** A call seen only in messages may have ended at any time up to the next model call. */
function latestEndNs(trace: Trace, step: Span): bigint {
  if (!step.inferred) return step.workEndNs;
  const calls = MODEL_CALLS.select(trace).matches;
  return calls[firstIndex(calls, (call) => isBefore(step, call, trace.clockToleranceNs))]?.startNs ?? step.workEndNs;
}

/** The steps that come after this one, and start at most `within` seconds after its end. */
export function windowAfter(trace: Trace, step: Span, within: number | undefined, reading: Certainty): Window {
  const from = rankAfter(trace, step, reading);
  if (within === undefined) return { step, from, to: trace.steps.length };
  const endNs = reading === "sure" ? step.workEndNs : latestEndNs(trace, step);
  return { step, from, to: firstIndex(trace.steps, (other) => secondsBetween(endNs, other.startNs) > within) };
}

/** Returns a function from a rank to the lowest `rankAfter` of the steps that start at that rank or later. */
export function soonestAfter(trace: Trace, steps: readonly Span[], reading: Certainty): (rank: number) => number {
  const sorted = byStartRank(trace, steps, reading);
  const soonest = new Array<number>(sorted.length);
  let best = Number.POSITIVE_INFINITY;
  for (const [back, step] of sorted.toReversed().entries()) {
    best = Math.min(best, rankAfter(trace, step, reading));
    soonest[sorted.length - 1 - back] = best;
  }
  return (rank) =>
    soonest[firstIndex(sorted, (step) => rankAtStart(trace, step, reading) >= rank)] ?? Number.POSITIVE_INFINITY;
}

/** Drops each window that ends before an earlier-starting one does, so that `covering` has to test only one window. */
export function outermost(windows: Window[]): Window[] {
  let reach = 0;
  return windows
    .sort((a, b) => a.from - b.from)
    .filter(({ to }) => {
      reach = Math.max(reach, to);
      return to === reach;
    });
}

/** The step whose window contains this step. `windows` must come from `outermost`. */
export function covering(trace: Trace, windows: readonly Window[], step: Span, reading: Certainty): Span | undefined {
  const start = rankAtStart(trace, step, reading);
  const window = windows[firstIndex(windows, ({ from }) => from > start) - 1];
  return window && rankAtStart(trace, step, opposite(reading)) < window.to ? window.step : undefined;
}

/** Explains why the apparent order of two steps is uncertain, or returns undefined if their order is recorded. */
export function unknownOrder(trace: Trace, early: Span, late: Span): string | undefined {
  if (isSurelyBefore(trace, early, late) || !isBefore(early, late, trace.clockToleranceNs)) return undefined;
  const pair = `${nameOf(early)} and ${nameOf(late)}`;
  const spanless = `${nameOf(early.inferred && early.reply ? early : late)} has no span`;
  if (early.reply !== late.reply) {
    return `The order of ${pair} is not recorded: ${spanless}, and may have run together with the other calls of its reply`;
  }
  const lack = early.inferred && late.inferred ? "have no spans" : spanless;
  return `${pair} were asked for in one reply and ${lack}, so their order is not recorded`;
}

/** Describes how `late` failed to come after `early`. The text follows the name of `late` in a sentence. */
export function howOutOfOrder(trace: Trace, early: Span, late: Span): string {
  const together = !isBefore(late, early, trace.clockToleranceNs);
  const seconds = secondsBetween(late.startNs, early.workEndNs);
  if (early.inferred || late.inferred || seconds <= 0) {
    return `${together ? "ran together with" : "came before"} ${nameOf(early)}`;
  }
  return together
    ? `ran together with ${nameOf(early)} and started ${lapse(seconds)} before it ended`
    : `started ${lapse(seconds)} before ${nameOf(early)} ended`;
}

/** Says that `late` started too long after `early`. The text follows the name of `late` in a sentence. */
export const howLate = (early: Span, late: Span, within: number): string =>
  `started ${lapse(secondsBetween(early.workEndNs, late.startNs))} after ${nameOf(early)} ended, and the limit is ${lapse(within)}`;

import { byStartRank, type Certainty, opposite, rankAfter, rankAtStart } from "../trace/ranks.js";
import type { Span } from "../trace/span.js";
import type { Trace } from "../trace/trace.js";
import { at, type Vector } from "./step-vectors.js";
import { MAYBE, NO, YES } from "./truth.js";

/** One match decides whether any stands in the relation, such as the first to end, so no step has to try them all. */
type Sweep = (trace: Trace, isMatch: (step: Span) => boolean, reading: Certainty) => (step: Span) => boolean;

const SWEEPS = {
  preceded_by(trace, isMatch, reading) {
    const soonest = trace.steps
      .filter(isMatch)
      .reduce((rank, match) => Math.min(rank, rankAfter(trace, match, reading)), Number.POSITIVE_INFINITY);
    return (step) => soonest <= rankAtStart(trace, step, reading);
  },
  followed_by(trace, isMatch, reading) {
    const latest = trace.steps
      .filter(isMatch)
      .reduce((rank, match) => Math.max(rank, rankAtStart(trace, match, reading)), -1);
    return (step) => rankAfter(trace, step, reading) <= latest;
  },
  overlaps(trace, isMatch, reading) {
    // Two steps surely overlap where no order is possible, and may where none is sure.
    const order = opposite(reading);
    const steps = byStartRank(trace, trace.steps, order);
    const found = new Set<Span>();
    let busyUntil = 0;
    for (const step of steps) {
      if (rankAtStart(trace, step, order) < busyUntil) found.add(step);
      if (isMatch(step)) busyUntil = Math.max(busyUntil, rankAfter(trace, step, order));
    }
    let nextStart = Number.POSITIVE_INFINITY;
    for (const step of steps.reverse()) {
      if (nextStart < rankAfter(trace, step, order)) found.add(step);
      if (isMatch(step)) nextStart = rankAtStart(trace, step, order);
    }
    return (step) => found.has(step);
  },
} satisfies Record<string, Sweep>;

/** Whether each step stands in the relation to some match. Where `gap` says that matches may be missing, it may. */
export function someInTime(trace: Trace, relation: keyof typeof SWEEPS, match: Vector, gap: boolean): Vector {
  const surely = SWEEPS[relation](trace, (step) => at(match, step) === YES, "sure");
  const possibly = SWEEPS[relation](trace, (step) => at(match, step) !== NO, "possible");
  return trace.steps.map((step) => (surely(step) ? YES : gap || possibly(step) ? MAYBE : NO));
}

import { byStartRank, type Certainty, opposite, rankAfter, rankAtStart } from "../trace/ranks.js";
import type { Span } from "../trace/span.js";
import type { Trace } from "../trace/trace.js";
import { at, type Vector } from "./step-vectors.js";
import { MAYBE, NO, YES } from "./three-valued-logic.js";

/** One match (such as the first to end) decides the relation, so a step is not compared with every match. */
type Sweep = (trace: Trace, isMatch: (step: Span) => boolean, certainty: Certainty) => (step: Span) => boolean;

const SWEEPS = {
  preceded_by(trace, isMatch, certainty) {
    const soonest = trace.steps
      .filter(isMatch)
      .reduce((rank, match) => Math.min(rank, rankAfter(trace, match, certainty)), Number.POSITIVE_INFINITY);
    return (step) => soonest <= rankAtStart(trace, step, certainty);
  },
  followed_by(trace, isMatch, certainty) {
    const latest = trace.steps
      .filter(isMatch)
      .reduce((rank, match) => Math.max(rank, rankAtStart(trace, match, certainty)), -1);
    return (step) => rankAfter(trace, step, certainty) <= latest;
  },
  overlaps(trace, isMatch, certainty) {
    // Two steps certainly overlap if no order between them is possible. They may overlap if no order is certain.
    const order = opposite(certainty);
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

/** Whether each step has the relation to some match. With `gap` (matches may be missing), `NO` becomes `MAYBE`. */
export function someInTime(trace: Trace, relation: keyof typeof SWEEPS, match: Vector, gap: boolean): Vector {
  const surely = SWEEPS[relation](trace, (step) => at(match, step) === YES, "sure");
  const possibly = SWEEPS[relation](trace, (step) => at(match, step) !== NO, "possible");
  return trace.steps.map((step) => (surely(step) ? YES : gap || possibly(step) ? MAYBE : NO));
}

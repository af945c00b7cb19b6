import { firstIndex } from "../util/collections.js";
import { byRank } from "./order.js";
import { perTrace } from "./per-trace.js";
import type { Span } from "./span.js";
import type { Trace } from "./trace.js";
import { topDown } from "./tree.js";

/** A step and those beneath it hold the places from `from` up to, but not including, `to`. */
interface Extent {
  from: number;
  to: number;
}

const inTreeOrder = new WeakMap<readonly Span[], Span[]>();

const extentsOf = perTrace((trace): Map<Span, Extent> => {
  const parentsFirst = topDown(trace.steps);
  const sizes = new Map<Span, number>();
  for (const step of parentsFirst.toReversed()) {
    if (step.parent) sizes.set(step.parent, (sizes.get(step.parent) ?? 1) + (sizes.get(step) ?? 1));
  }
  const extents = new Map<Span, Extent>();
  const nextPlace = new Map<Span | null, number>();
  for (const step of parentsFirst) {
    const from = nextPlace.get(step.parent) ?? 0;
    const to = from + (sizes.get(step) ?? 1);
    extents.set(step, { from, to });
    nextPlace.set(step.parent, to).set(step, from + 1);
  }
  return extents;
});

/**
 * Those of the steps that are `top` or lie beneath it, in start order. A list is laid out in tree order once, so that
 * each further question about it costs two binary searches and its own share.
 */
export function stepsUnder(trace: Trace, top: Span, steps: readonly Span[]): Span[] {
  const extents = extentsOf(trace);
  const placeOf = (step: Span) => extents.get(step)?.from ?? 0;
  const laidOut = inTreeOrder.get(steps) ?? steps.toSorted((a, b) => placeOf(a) - placeOf(b));
  inTreeOrder.set(steps, laidOut);
  const { from = 0, to = 0 } = extents.get(top) ?? {};
  const indexOf = (place: number) => firstIndex(laidOut, (step) => placeOf(step) >= place);
  return laidOut.slice(indexOf(from), indexOf(to)).sort(byRank);
}

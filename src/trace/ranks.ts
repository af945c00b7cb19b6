import { firstIndex } from "../util/collections.js";
import { isBefore } from "./order.js";
import type { SharedReply, Span } from "./span.js";
import type { Trace } from "./trace.js";

// Steps are ranked by start, so the steps that one is before are a tail of `trace.steps`. That turns every question of
// order into a comparison of ranks: A is before B when `rankAfter(A) <= rankAtStart(B)`.
//
// The calls of one reply start in the order asked. One that has no span may have run in its turn, which is the
// `possible` order, or all the while that the others ran, so that order is not `sure`.

/** Whether a relation must be known to hold, or need only be left open by the trace. */
export type Certainty = "sure" | "possible";

/** The ranks from `from` up to, but not including, `to`. */
export interface Ranks {
  from: number;
  to: number;
}

const rankAfterEnd = (trace: Trace, step: Span): number =>
  firstIndex(trace.steps, (other) => isBefore(step, other, trace.clockToleranceNs));

const repliesByTrace = new WeakMap<Trace, Map<SharedReply, Ranks>>();

/** The ranks during which the calls of a step's reply ran; undefined for a step that shares no reply. */
export function ranksOfReply(trace: Trace, { reply }: Span): Ranks | undefined {
  if (!reply) return undefined;
  let replies = repliesByTrace.get(trace);
  if (!replies) {
    replies = new Map();
    for (const step of trace.steps) {
      if (!step.reply) continue;
      const { from = step.rank, to = 0 } = replies.get(step.reply) ?? {};
      replies.set(step.reply, { from, to: Math.max(to, rankAfterEnd(trace, step)) });
    }
    repliesByTrace.set(trace, replies);
  }
  return replies.get(reply);
}

const replyRanksIfUnordered = (trace: Trace, step: Span, reading: Certainty): Ranks | undefined =>
  reading === "sure" && step.inferred ? ranksOfReply(trace, step) : undefined;

/** The rank from which steps come after this one. */
export const rankAfter = (trace: Trace, step: Span, reading: Certainty): number =>
  replyRanksIfUnordered(trace, step, reading)?.to ?? rankAfterEnd(trace, step);

/** The rank by which a step must be over to come before this one. */
export const rankAtStart = (trace: Trace, step: Span, reading: Certainty): number =>
  replyRanksIfUnordered(trace, step, reading)?.from ?? step.rank;

export const byStartRank = (trace: Trace, steps: readonly Span[], reading: Certainty): Span[] =>
  steps.toSorted((a, b) => rankAtStart(trace, a, reading) - rankAtStart(trace, b, reading));

export const isSurelyBefore = (trace: Trace, a: Span, b: Span): boolean =>
  rankAfter(trace, a, "sure") <= rankAtStart(trace, b, "sure");

export const opposite = (reading: Certainty): Certainty => (reading === "sure" ? "possible" : "sure");

import { addTo, grouped } from "../util/collections.js";
import type { Span } from "./span.js";

const isRequest = (child: Span, parent: Span): boolean => child.otelKind === "server" && parent.otelKind === "client";

const onAnotherClock = (child: Span, parent: Span): boolean =>
  child.remoteParent || child.service !== parent.service || isRequest(child, parent);

/** A span whose parent is on another clock, with the least and the most that it can move and still follow from it. */
interface Entry {
  span: Span;
  leastNs: bigint;
  mostNs: bigint | undefined;
}

function entryOf(span: Span, parent: Span): Entry {
  const leastNs = parent.startNs - span.startNs;
  const startsLate = span.startNs > parent.endNs;
  // Only a request's own server span must also end in time. Other work may go on, or begin, after its parent has ended.
  if (!isRequest(span, parent)) return { span, leastNs, mostNs: startsLate ? undefined : parent.endNs - span.startNs };
  const mostNs = parent.endNs - span.endNs;
  if (mostNs >= leastNs) return { span, leastNs, mostNs };
  return { span, leastNs, mostNs: startsLate ? leastNs : parent.endNs - span.startNs };
}

/** The smallest shift that suits all the entries, if there is one. */
function sharedShift(entries: readonly Entry[], toleranceNs: bigint): bigint | undefined {
  let shiftNs = 0n;
  for (const { leastNs, mostNs } of entries) {
    if (leastNs > shiftNs + toleranceNs) shiftNs = leastNs;
    else if (mostNs !== undefined && mostNs < shiftNs - toleranceNs) shiftNs = mostNs;
  }
  const suits = ({ leastNs, mostNs }: Entry) =>
    shiftNs >= leastNs - toleranceNs && (mostNs === undefined || shiftNs <= mostNs + toleranceNs);
  return entries.every(suits) ? shiftNs : undefined;
}

/**
 * Moves the spans of a service whose clock is off, so that no span starts before the call that caused it. They move
 * together, which keeps their order, unless no one shift suits them: then they ran on several hosts.
 */
export function correctClockSkew(spans: readonly Span[], toleranceNs: bigint): void {
  if (!spans.some((span) => span.parent && onAnotherClock(span, span.parent))) return;
  const hops = new Map<Span, number>();
  const byHops = new Map<number, Span[]>();
  for (const span of spans.toSorted((a, b) => a.depth - b.depth)) {
    const { parent } = span;
    const count = parent ? (hops.get(parent) ?? 0) + Number(onAnotherClock(span, parent)) : 0;
    hops.set(span, count);
    if (count > 0) addTo(byHops, count, span);
  }
  const shifts = new Map<Span, bigint>();
  for (const level of byHops.values()) {
    const entries = level.flatMap((span) =>
      span.parent && onAnotherClock(span, span.parent) ? entryOf(span, span.parent) : [],
    );
    for (const group of grouped(entries, ({ span }) => span.service).values()) {
      const shared = sharedShift(group, toleranceNs);
      for (const entry of group) shifts.set(entry.span, shared ?? sharedShift([entry], toleranceNs) ?? 0n);
    }
    for (const span of level) {
      const shiftNs = shifts.get(span) ?? (span.parent && shifts.get(span.parent)) ?? 0n;
      shifts.set(span, shiftNs);
      span.startNs += shiftNs;
      span.endNs += shiftNs;
      span.workEndNs += shiftNs;
    }
  }
}

import type { Span } from "./span.js";

const onAnotherClock = (child: Span, parent: Span): boolean =>
  child.remoteParent ||
  child.service !== parent.service ||
  (child.otelKind === "server" && parent.otelKind === "client");

/** How far a span must move to lie where its parent, on another clock, can have caused it. */
function correctionNs(child: Span, parent: Span, toleranceNs: bigint): bigint {
  const earlyNs = parent.startNs - child.startNs;
  if (earlyNs > toleranceNs) return earlyNs;
  // Only a request's own server span must also end in time. Other work may go on after its parent has ended.
  if (child.otelKind !== "server" || parent.otelKind !== "client") return 0n;
  const lateNs = child.endNs - parent.endNs;
  const fits = child.endNs - child.startNs <= parent.endNs - parent.startNs;
  if (fits) return lateNs > toleranceNs ? -lateNs : 0n;
  return child.startNs > parent.endNs ? earlyNs : 0n;
}

/** Moves the spans of a service whose clock is off, so that no span starts before the call that caused it. */
export function correctClockSkew(spans: readonly Span[], toleranceNs: bigint): void {
  if (!spans.some((span) => span.parent && onAnotherClock(span, span.parent))) return;
  const shifts = new Map<Span, bigint>();
  for (const span of spans.toSorted((a, b) => a.depth - b.depth)) {
    const { parent } = span;
    if (!parent) continue;
    const shiftNs = onAnotherClock(span, parent) ? correctionNs(span, parent, toleranceNs) : shifts.get(parent);
    if (!shiftNs) continue;
    shifts.set(span, shiftNs);
    span.startNs += shiftNs;
    span.endNs += shiftNs;
    span.workEndNs += shiftNs;
  }
}

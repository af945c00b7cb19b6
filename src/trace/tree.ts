import type { RawSpan } from "./raw.js";
import { newSpan, type Span } from "./span.js";

/** Some senders export a span when it starts and again when it ends. Of equal copies, the first is kept. */
const supersedes = (copy: RawSpan, known: RawSpan): boolean =>
  copy.endNs > known.endNs ||
  (copy.endNs === known.endNs && Object.keys(copy.attributes).length > Object.keys(known.attributes).length);

/**
 * Keeps one copy of each span and links the spans into trees, without recursion: a trace may nest thousands
 * deep. The spans come back in export order, and `children` is unordered until `orderSteps` has run.
 */
export function linkSpans(rawSpans: readonly RawSpan[]): Span[] {
  const byId = new Map<string, Span>();
  for (const raw of rawSpans) {
    const known = byId.get(raw.spanId);
    if (!known || supersedes(raw, known)) byId.set(raw.spanId, newSpan(raw, known?.exportOrder ?? byId.size));
  }
  const spans = [...byId.values()];
  for (const span of spans) {
    span.parent = span.parentSpanId === null ? null : (byId.get(span.parentSpanId) ?? null);
    span.depth = UNVISITED;
  }
  for (const span of spans) {
    const above = span.parent ? span.parent.depth : 0;
    if (above === UNVISITED) setDepths(span);
    else span.depth = span.parent ? above + 1 : 0;
  }
  for (const span of spans) span.parent?.children.push(span);
  return spans;
}

const UNVISITED = -1;
const ON_PATH = -2;

function setDepths(from: Span): void {
  const path: Span[] = [];
  let top: Span | null = from;
  for (; top?.depth === UNVISITED; top = top.parent) {
    top.depth = ON_PATH;
    path.push(top);
  }
  if (top?.depth === ON_PATH) {
    cutCycle(path.slice(path.indexOf(top)));
    for (const span of path) span.depth = UNVISITED;
    setDepths(from);
    return;
  }
  for (const span of path.reverse()) span.depth = span.parent ? span.parent.depth + 1 : 0;
}

/** Cuts above the earliest span, so that the tree does not depend on the order of arrival. */
function cutCycle(cycle: Span[]): void {
  const earliest = cycle.reduce((a, b) =>
    b.startNs < a.startNs || (b.startNs === a.startNs && b.spanId < a.spanId) ? b : a,
  );
  earliest.parent = null;
  earliest.orphaned = true;
}

const isEntryPoint = (span: Span): boolean =>
  span.remoteParent || span.otelKind === "server" || span.otelKind === "consumer" || span.kind === "agent";

/** Marks the spans whose parent is missing, and says whether there are none. It needs the spans' kinds. */
export function markOrphans(spans: readonly Span[], assumeComplete: boolean): boolean {
  let complete = true;
  for (const span of spans) {
    const lostParent = span.parent === null && span.parentSpanId !== null && !isEntryPoint(span);
    span.orphaned = !assumeComplete && (span.orphaned || lostParent);
    if (span.orphaned) complete = false;
  }
  return complete;
}

/** The steps with every parent ahead of its children, whatever their clocks say. Reverse it to go bottom-up. */
export const topDown = (steps: readonly Span[]): Span[] => steps.toSorted((a, b) => a.depth - b.depth);

/** A span and all the recorded spans under it, parents first. */
export function subtreeOf(root: Span): Span[] {
  const found = [root];
  for (const span of found) for (const child of span.children) found.push(child);
  return found;
}

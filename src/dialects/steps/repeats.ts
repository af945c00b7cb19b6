import { hasFailed, type Span, type SpanKind } from "../../trace/span.js";
import { addTo } from "../../util/collections.js";
import { isMap } from "../../util/value.js";
import { fuller } from "../apply-reading.js";
import type { HintsOf } from "../hints.js";
import { nearestAncestors } from "./lookup.js";
import { areTwins, isHeldOpen, repeatsOuter, twinKeys } from "./same-call.js";

const CALL_KINDS: readonly SpanKind[] = ["llm", "tool", "retriever", "embedding", "reranker"];

/** How many running calls a span is compared with, which keeps wide fan-outs linear. */
const MAX_CANDIDATES = 32;

function callsOverlap(spans: readonly Span[]): boolean {
  let busyUntil = -1n;
  for (const { kind, startNs, endNs } of spans) {
    if (!CALL_KINDS.includes(kind)) continue;
    if (startNs < busyUntil) return true;
    busyUntil = endNs;
  }
  return false;
}

/** Leaves one span for each real call. Wrappers around several model calls become chains. */
export function mergeRepeats(spans: readonly Span[], parentsFirst: readonly Span[], hintsOf: HintsOf): void {
  // Most calls are leaves that run one after another, and then there is nothing to compare.
  const nests = spans.some(({ kind, children }) => children.length > 0 && CALL_KINDS.includes(kind));
  if (!nests && !callsOverlap(spans)) return;
  const outerOf = nearestAncestors(parentsFirst, ({ kind }) => kind !== "chain" && kind !== "other");
  if (nests) mergeNested(parentsFirst, outerOf, hintsOf);
  for (const kind of CALL_KINDS) {
    const calls = spans.filter((span) => span.kind === kind);
    if (calls.length > 1) mergeSideBySide(calls, outerOf, hintsOf);
  }
  // A survivor may itself have been merged since; spans merge upwards or into earlier ones.
  for (const span of parentsFirst) while (span.repeatOf?.repeatOf) span.repeatOf = span.repeatOf.repeatOf;
}

function mergeNested(parentsFirst: readonly Span[], outerOf: Map<Span, Span>, hintsOf: HintsOf): void {
  const inside = new Map<Span, Span[]>();
  for (const span of parentsFirst.toReversed()) {
    if (!CALL_KINDS.includes(span.kind)) continue;
    let calls = [span];
    const inner = inside.get(span) ?? [];
    if (span.kind === "llm" && inner.length > 1 && !isHeldOpen(span, inner, hintsOf)) {
      span.kind = "chain";
      span.model = undefined;
      calls = inner.slice(0, 2);
    } else {
      const alike = span.kind === "tool" && inner.length > 1 ? inner.filter(({ tool }) => tool === span.tool) : inner;
      // A tool that retries is the same call as its last attempt. `inner` is in reverse order.
      const [last, ...earlier] = alike;
      const isAlone = earlier.length === 0 || (span.kind === "tool" && earlier.every(hasFailed));
      if (last && isAlone && repeatsOuter(span, last, hintsOf)) absorb(span, last, hintsOf);
    }
    const outer = outerOf.get(span);
    for (const call of calls) if (outer?.kind === call.kind) addTo(inside, outer, call);
  }
}

/** Two instrumentations that do not share a context time the same call, so one span mostly covers the other. */
export function coincide(first: Span, second: Span): boolean {
  const shared = (first.endNs < second.endNs ? first.endNs : second.endNs) - second.startNs;
  return shared > 0n && 2n * shared > second.endNs - second.startNs;
}

function mergeSideBySide(calls: readonly Span[], outerOf: Map<Span, Span>, hintsOf: HintsOf): void {
  const running = new Map<string, Span[]>();
  const paired = new Map<Span, string[]>();
  let busyUntil = -1n;
  for (const [index, call] of calls.entries()) {
    const overlaps = call.startNs < busyUntil || (calls[index + 1]?.startNs ?? call.endNs) < call.endNs;
    if (call.endNs > busyUntil) busyUntil = call.endNs;
    if (!overlaps) continue;
    const keys = twinKeys(call, hintsOf).filter((key) => key !== undefined);
    const source = `${call.scope} ${call.name}`;
    const isTwin = (first: Span) =>
      coincide(first, call) &&
      first !== outerOf.get(call) &&
      !paired.get(first)?.includes(source) &&
      areTwins(first, call, hintsOf);
    let twin: Span | undefined;
    for (const key of keys) twin ??= running.get(key)?.slice(-MAX_CANDIDATES).find(isTwin);
    if (twin) {
      addTo(paired, twin, source);
      absorb(twin, call, hintsOf);
    } else for (const key of keys) addTo(running, key, call);
  }
}

function absorb(survivor: Span, repeat: Span, hintsOf: HintsOf): void {
  const kept = hintsOf(survivor);
  const other = hintsOf(repeat);
  // An outer span that has an answer recovered from whatever failed inside it.
  const inherits = survivor.outcome === "succeeded" && !kept.outcomeStated;
  if (inherits && (survivor.kind === "tool" || survivor.output === undefined)) survivor.outcome = repeat.outcome;
  survivor.inputMessages = fuller(survivor.inputMessages, repeat.inputMessages);
  survivor.outputMessages = fuller(survivor.outputMessages, repeat.outputMessages);
  survivor.model ??= repeat.model;
  const isFuller = survivor.usageDoubt && !repeat.usageDoubt && repeat.usage?.total_tokens;
  if (repeat.usage && (!survivor.usage?.total_tokens || other.exactUsage || isFuller)) {
    survivor.usage = repeat.usage;
    survivor.usageDoubt = repeat.usageDoubt;
  }
  kept.exactUsage ||= other.exactUsage;
  survivor.documents ??= repeat.documents;
  survivor.input ??= repeat.input;
  survivor.output ??= repeat.output;
  if (survivor.kind === "tool") {
    if ((!isMap(survivor.arguments) || survivor.positionalArguments) && repeat.arguments !== undefined) {
      survivor.input = survivor.arguments = repeat.arguments;
      survivor.positionalArguments = repeat.positionalArguments;
    }
    survivor.result = survivor.output;
    survivor.remoteTool ??=
      repeat.remoteTool ?? (other.namedBySpan || repeat.tool === survivor.tool ? undefined : repeat.tool);
    if (kept.namedBySpan && !other.namedBySpan) survivor.tool = repeat.tool;
  }
  kept.history = fuller(kept.history, other.history);
  survivor.callId ??= repeat.callId;
  if (kept.previousId === undefined) kept.previousId = other.previousId;
  kept.replyRead ||= other.replyRead;
  kept.mayHaveAsked &&= other.mayHaveAsked;
  kept.finished ||= other.finished;
  kept.responseId ??= other.responseId;
  kept.stoppedForTools ||= other.stoppedForTools;
  markAsRepeat(repeat, survivor);
}

export function markAsRepeat(repeat: Span, survivor: Span): void {
  repeat.repeatOf = survivor;
  repeat.kind = "other";
  repeat.tool = repeat.arguments = repeat.result = repeat.model = repeat.usage = repeat.documents = undefined;
}

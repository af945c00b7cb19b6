import { hasFailed, SPAN_KINDS, type Span, type SpanKind } from "../../trace/span.js";
import { grouped } from "../../util/collections.js";
import { shown } from "../../util/phrases.js";
import { isMap, REDACTED, type Value } from "../../util/value.js";
import type { HintsOf } from "../hints.js";
import { withoutWrapper } from "../payloads/fields.js";
import { nearestAncestors } from "./lookup.js";
import { coincide } from "./repeats.js";
import { GENERIC_TOOL_NAME, isAppStep, isInfrastructure, suggestedKinds } from "./signs.js";
import { endWorkBy } from "./tool-calls.js";
import { plainName, toolsNamedBy } from "./tool-names.js";

/** Returns a test for the spans that lie around a span of this kind, or inside one: they are part of that call. */
function partOfCall(kind: SpanKind, parentsFirst: readonly Span[]): (span: Span) => boolean {
  const inside = nearestAncestors(parentsFirst, (span) => span.kind === kind);
  const around = new Set<Span | null>();
  for (const span of parentsFirst.toReversed()) if (span.kind === kind || around.has(span)) around.add(span.parent);
  return (span) => inside.has(span) || around.has(span);
}

/**
 * The same for model calls, whose spans may stay open around the tools and agents that they start. So a span directly
 * under an agent is no part of a model call that lies beyond another agent or tool.
 */
function partOfModelCall(parentsFirst: readonly Span[]): (span: Span) => boolean {
  const isBoundary = ({ kind }: Span) => kind === "tool" || kind === "agent";
  const outerOf = nearestAncestors(parentsFirst, (span) => span.kind === "llm" || isBoundary(span));
  const isNearAnyCall = partOfCall("llm", parentsFirst);
  const around = new Set<Span | null>();
  for (const span of parentsFirst.toReversed())
    if (span.kind === "llm" || (around.has(span) && !isBoundary(span))) around.add(span.parent);
  return (span) => (outerOf.get(span)?.kind === "agent" ? around.has(span) : isNearAnyCall(span));
}

const OUTPUT_TOKENS = /usage[._](?:output|completion)[._]?tokens$/i;

/** An unrecognised span that ran together with a model call may be its more exact record. */
function markDisputedUsage(steps: readonly Span[]): void {
  const calls = steps.filter((step) => step.kind === "llm" || mayBeModelCall(step));
  for (const [index, second] of calls.entries()) {
    const first = calls[index - 1];
    if (!first || mayBeModelCall(first) === mayBeModelCall(second) || !coincide(first, second)) continue;
    const [call, unknown] = first.kind === "llm" ? [first, second] : [second, first];
    const [, count] = Object.entries(unknown.attributes).find(([key]) => OUTPUT_TOKENS.test(key)) ?? [];
    if (typeof count === "number" && count < (call.usage?.output_tokens ?? 0)) call.usageDoubt = "disputed";
  }
}

/** A call seen only in messages accounts for the unrecognised span that is its record. Returns those spans. */
function recordsOfInferredCalls(steps: readonly Span[], unrecognised: ReadonlySet<Span>): Set<Span> {
  const records = new Set<Span>();
  // Under a model span that is held open, the record starts before the place that its call was given.
  const askedBy = grouped(
    steps.filter(({ inferred }) => inferred),
    ({ spanId }) => spanId,
  );
  let asker: Span | undefined;
  let waiting: Span[] = [];
  for (const step of steps) {
    if (step.kind === "llm")
      [asker, waiting] = [step, askedBy.get(step.spanId)?.filter(({ rank }) => rank > step.rank) ?? []];
    else if (step.inferred && step.spanId !== asker?.spanId) waiting.push(step);
    if (waiting.length === 0 || !unrecognised.has(step)) continue;
    const kinds = suggestedKinds(step);
    if (kinds.includes("llm")) {
      waiting = [];
      continue;
    }
    const candidates = waiting.slice(0, MAX_CANDIDATES);
    const named = toolsNamedBy(step);
    const call =
      candidates.find(({ name }) => named.includes(plainName(name))) ??
      (kinds.includes("tool") ? candidates[0] : undefined);
    if (!call) continue;
    waiting.splice(waiting.indexOf(call), 1);
    records.add(step);
    step.recordOf = call;
    if (call.outcome !== "succeeded" || step.outcome === "succeeded") continue;
    call.outcome = "unknown";
    call.outcomeDoubt = `the span ${shown(step.name)}, which ${hasFailed(step) ? "failed" : "did not finish"}, may be the record of ${shown(call.name)} (\`span_mappings\` in the config settles this)`;
  }
  return records;
}

/** A span that retrieves before it runs its children is the only record of that, unless one of them is a retriever. */
function markUnrecordedRetrievals(parentsFirst: readonly Span[], hintsOf: HintsOf): void {
  const candidates = parentsFirst.filter((span) => hintsOf(span).mayRetrieve);
  if (candidates.length === 0) return;
  const isRecorded = partOfCall("retriever", parentsFirst);
  for (const span of candidates.filter((one) => !isRecorded(one))) {
    span.possibleKinds = ["retriever"];
    for (const child of span.children) endWorkBy(span, child.startNs);
  }
}

/** How many calls a span is compared with, which keeps the search linear. */
const MAX_CANDIDATES = 64;

/** A span that has the signs of a model call, as opposed to one that may be anything. */
export const mayBeModelCall = ({ possibleKinds }: Span): boolean =>
  possibleKinds !== SPAN_KINDS && possibleKinds.includes("llm");

/** Whether arguments may lie under the name of a `**rest` parameter. Only the model's request would tell. */
function isCollected(args: Value | undefined): boolean {
  const inner = withoutWrapper(args, "arguments");
  return isMap(args) && inner !== args && isMap(inner);
}

/** Marks the spans that may be calls although no convention says so, so that no verdict relies on their absence. */
export function markUnknowns(steps: readonly Span[], parentsFirst: readonly Span[], hintsOf: HintsOf): void {
  const tools = steps.filter((step) => step.kind === "tool");
  for (const span of tools) {
    const nameLost =
      !span.inferred && hintsOf(span).namedBySpan && (span.droppedAttributes > 0 || GENERIC_TOOL_NAME.test(span.name));
    if ((nameLost && span.messageOrder === undefined) || span.tool?.includes(REDACTED)) span.tool = undefined;
    if (!span.inferred && span.messageOrder === undefined && isCollected(span.arguments))
      span.positionalArguments = true;
  }
  markUnrecordedRetrievals(parentsFirst, hintsOf);
  const isKnown = (span: Span) => hintsOf(span).recognised || span.repeatOf !== null;
  const unrecognised = new Set(parentsFirst.filter((span) => !isKnown(span)));
  if (unrecognised.size === 0) return;

  const anyKind = parentsFirst.some((span) => isKnown(span) && span.kind !== "other");
  const accounted = recordsOfInferredCalls(steps, unrecognised);
  const toolsByName = grouped(tools, ({ tool }) => plainName(tool ?? ""));
  const tests = new Map<SpanKind, (span: Span) => boolean>();
  const isPartOf = (kind: SpanKind, span: Span) => {
    if (!tests.has(kind))
      tests.set(kind, kind === "llm" ? partOfModelCall(parentsFirst) : partOfCall(kind, parentsFirst));
    return kind !== "agent" && tests.get(kind)?.(span);
  };
  for (const span of unrecognised) {
    if (accounted.has(span) || (span.parent && accounted.has(span.parent))) {
      accounted.add(span);
      continue;
    }
    const lostItsKind = span.droppedAttributes > 0 && hintsOf(span).dialect === "" && !isInfrastructure(span);
    const mayBeAnything = lostItsKind || (!anyKind && isAppStep(span));
    span.possibleKinds = mayBeAnything ? SPAN_KINDS : suggestedKinds(span).filter((kind) => !isPartOf(kind, span));
    if (isInfrastructure(span)) continue;
    const named = toolsNamedBy(span);
    const namesakes = named.flatMap((name) => toolsByName.get(name)?.slice(0, MAX_CANDIDATES + 1) ?? []);
    const isItsRecord = (call: Span) => call.inferred || (call.startNs <= span.endNs && span.startNs <= call.endNs);
    if (namesakes.length <= MAX_CANDIDATES && !namesakes.some(isItsRecord)) span.possibleTools = named;
  }
  markDisputedUsage(steps);
}

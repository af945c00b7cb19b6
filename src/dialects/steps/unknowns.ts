import { hasFailed, SPAN_KINDS, type Span, type SpanKind } from "../../trace/span.js";
import { grouped } from "../../util/collections.js";
import { shown } from "../../util/phrases.js";
import { isMap, REDACTED, type Value } from "../../util/value.js";
import type { HintsOf } from "../hints.js";
import { withoutWrapper } from "../payloads/fields.js";
import { nearestAncestors } from "./lookup.js";
import { coincide } from "./repeats.js";
import { endWorkBy } from "./tool-calls.js";
import { plainName, toolNamedBy } from "./tool-names.js";

const INFRASTRUCTURE = /^(?:http|url|db|rpc|messaging|express|next|graphql)\./;

const isInfrastructure = (span: Span): boolean => Object.keys(span.attributes).some((key) => INFRASTRUCTURE.test(key));

/** A step of the app's own, as opposed to the request around it or what a web or database library recorded. */
export const isAppStep = (span: Span): boolean =>
  span.parentSpanId !== null && !span.remoteParent && !isInfrastructure(span);

/** Span names that say that a tool ran, and not which. */
const GENERIC_TOOL_NAME =
  /^(?:ai\.toolCall|running tool|(?:execute|call|run|function)[_ ]?tool|tools?\/call|tool(?:[_ .]?call)?)$/i;

const TYPE_KEY = /(?:kind|type|method[._]name|operation(?:[._]?(?:name|id))?)$/i;

/** What suggests that an unrecognised span has a kind: an attribute's key, the value of a type attribute, or its name. */
const SIGNS: { kind: SpanKind; key?: RegExp; type: RegExp; name?: RegExp }[] = [
  {
    kind: "tool",
    key: /(?:^|[._:])tool[._]?(?:call[._]?)?(?:name|id|use[._]?id|args|arguments)$/i,
    type: /(?:^|[._"])tool(?:[._ ]?(?:call|invocation|use|execution))?"?$|^tools\/call$/i,
    name: new RegExp(`${GENERIC_TOOL_NAME.source}|^tool[.:] ?\\w`, "i"),
  },
  {
    kind: "llm",
    key: /(?:input|output|prompt|completion)[._]?tokens$|token[._]?(?:count|usage)|usage[._]details$|request[._]model$/i,
    type: /^"?(?:chat|generate_content|llm|llm_call|llm_request|generation|inference|chat_model|model|model_inference)"?$|\.do(?:Generate|Stream)$/i,
    name: /^(?:chat|generate_content|text_completion) \S+$|^(?:call_llm|llm_call|llm_request)$/,
  },
  {
    kind: "retriever",
    key: /retriev\w+[._]documents/i,
    type: /^"?retriev(?:er|al)"?$/i,
    name: /(?:^|[._ ])retriev(?:e|er|al)$/i,
  },
  { kind: "agent", type: /^"?(?:agent|invoke_agent|agent_run)"?$/i },
];

function suggestedKinds(span: Span): SpanKind[] {
  const entries = Object.entries(span.attributes);
  return SIGNS.filter(
    (sign) =>
      sign.name?.test(span.name) ||
      entries.some(
        ([key, value]) =>
          sign.key?.test(key) ||
          (typeof value === "string" &&
            value.length < 60 &&
            TYPE_KEY.test(key) &&
            !key.endsWith("entity.type") &&
            sign.type.test(value)),
      ),
  ).map(({ kind }) => kind);
}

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
    const named = toolNamedBy(step.name);
    const call =
      candidates.find(({ name }) => plainName(name) === named) ?? (kinds.includes("tool") ? candidates[0] : undefined);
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
    const mayBeAnything = (span.droppedAttributes > 0 && hintsOf(span).dialect === "") || (!anyKind && isAppStep(span));
    span.possibleKinds = mayBeAnything ? SPAN_KINDS : suggestedKinds(span).filter((kind) => !isPartOf(kind, span));
    const namesakes = toolsByName.get(toolNamedBy(span.name) ?? span.name) ?? [];
    const isItsRecord = (call: Span) => call.inferred || (call.startNs <= span.endNs && span.startNs <= call.endNs);
    span.mayBeNamedTool = !isInfrastructure(span) && namesakes.length <= MAX_CANDIDATES && !namesakes.some(isItsRecord);
  }
  markDisputedUsage(steps);
}

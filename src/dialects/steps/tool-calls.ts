import { newSpan, type RequestedCall, type Span } from "../../trace/span.js";
import { addTo, firstIndex } from "../../util/collections.js";
import { isCutShort } from "../../util/json.js";
import { asText, emptyMap, isMap, overlaid, type Value, type ValueMap } from "../../util/value.js";
import type { HintsOf } from "../hints.js";
import { awaitsResult, callsBeforeText, emptyResults, providerCalls } from "../messages/shape.js";
import { toolResult } from "../payloads/tool.js";
import type { Request } from "./requests.js";

const earlier = (a: bigint, b: bigint): bigint => (a < b ? a : b);
const later = (a: bigint, b: bigint): bigint => (a > b ? a : b);

/** Decorators record the arguments that a `**rest` parameter collects under that parameter's name. */
function withRestSpread(recorded: ValueMap, requested: ValueMap): ValueMap {
  const isMisplaced = (key: string) => Object.hasOwn(requested, key) && !Object.hasOwn(recorded, key);
  const entries = Object.entries(recorded);
  const rest = entries.find(
    ([key, value]) => !Object.hasOwn(requested, key) && isMap(value) && Object.keys(value).some(isMisplaced),
  );
  if (!rest || !isMap(rest[1])) return recorded;
  return overlaid(rest[1], Object.fromEntries(entries.filter((entry) => entry !== rest)));
}

/** The span's own arguments, with what its instrumentation lost taken from the model's request. */
function recoverArguments(
  recorded: Value | undefined,
  requested: Value | undefined,
  positional: boolean,
): Value | undefined {
  if (recorded === undefined || !isMap(requested)) return recorded === undefined ? requested : recorded;
  if (isMap(recorded)) {
    if (!positional) return withRestSpread(recorded, requested);
    const { args: _positional, ...named } = recorded;
    return { ...requested, ...named };
  }
  const [only, another] = Object.entries(requested);
  if (!only || another || typeof recorded === "object" || typeof only[1] === "object" || isCutShort(recorded))
    return requested;
  // The app may have changed a bare value on its way to the tool.
  return asText(recorded).includes(asText(only[1])) ? requested : { [only[0]]: recorded };
}

function fillArguments(step: Span, { arguments: requested }: RequestedCall): void {
  step.input = step.arguments = recoverArguments(step.arguments, requested, step.positionalArguments);
  if (isMap(requested)) step.positionalArguments = false;
}

/** Adds what the call's request and its result in a later prompt say, and its span does not. */
export function fillFromMessages(step: Span, { call, answer, answeredIn, earlierAttempts }: Request): void {
  for (const attempt of [...earlierAttempts, step]) fillArguments(attempt, call);
  step.callId ??= call.id;
  if (!answer) return;
  if (answer.content === "") {
    // Where content capture is off, every message may be written as empty.
    if (step.result === undefined && emptyResults.has(answer) && answeredIn?.inputMessages)
      step.output = step.result = "";
  } else if (step.result === undefined || isCutShort(step.result)) {
    step.output = step.result = toolResult(answer.content).value;
  }
}

export function inferStep({ asker, call }: Request, atNs: bigint): Span {
  const step = newSpan(
    {
      ...asker,
      name: call.name,
      otelKind: "internal",
      startNs: atNs,
      endNs: atNs,
      status: "unset",
      statusMessage: "",
      attributes: emptyMap(),
      droppedAttributes: 0,
      events: [],
      droppedEvents: 0,
      links: [],
    },
    asker.exportOrder,
  );
  step.kind = "tool";
  step.tool = call.name;
  step.inferred = true;
  step.parent = asker.parent;
  step.runBy = asker.runBy;
  step.depth = asker.depth;
  step.orphaned = asker.orphaned;
  return step;
}

/** Completes the recorded tool calls from the messages. A model call's work ends when its first tool starts. */
export function completeToolSpans(requests: readonly Request[], hintsOf: HintsOf): void {
  for (const [order, request] of requests.entries()) {
    const { step, asker } = request;
    if (!step) continue;
    step.messageOrder = order;
    if (hintsOf(step).namedBySpan) step.tool = request.call.name;
    fillFromMessages(step, request);
    if (asker.kind === "llm") endWorkBy(asker, step.startNs);
  }
}

/**
 * Treats as answered each call that the model's provider ran without recording a result: one that is marked so, or
 * one after which the reply went on and finished. The reply's text is then the answer, and follows the call.
 */
export function answerProviderCalls(requests: readonly Request[], hintsOf: HintsOf): void {
  for (const request of requests) {
    const { call, asker } = request;
    if (request.step || request.answer) continue;
    const beforeText = callsBeforeText.has(call);
    if (!providerCalls.has(call) && !(beforeText && hintsOf(asker).finished)) continue;
    request.answer = { role: "tool", content: "" };
    const last = asker.outputMessages?.at(-1);
    if (!beforeText || !last?.tool_calls?.includes(call)) continue;
    const before = asker.outputMessages?.slice(0, -1) ?? [];
    asker.outputMessages = [...before, { ...last, content: "" }, { role: "assistant", content: last.content }];
  }
}

export function endWorkBy(call: Span, atNs: bigint): void {
  call.workEndNs = later(call.startNs, earlier(call.workEndNs, atNs));
}

/** The spans with a step added for each answered request that has none, all ranked again. */
export function withInferredCalls(spans: Span[], requests: readonly Request[]): Span[] {
  if (requests.every((request) => request.step || !request.answer)) return spans;
  // What must come after each request: the next recorded call of the same reply, or else the call that read its answer.
  const limits: (Span | undefined)[] = [];
  for (let order = requests.length - 1; order >= 0; order--) {
    const following = requests[order + 1];
    limits[order] =
      following && following.asker === requests[order]?.asker ? (following.step ?? limits[order + 1]) : undefined;
  }

  const ahead = new Map<number, Span[]>();
  let previous: { asker: Span; endNs: bigint; place: number; floorNs: bigint } | undefined;
  for (const [order, request] of requests.entries()) {
    const { asker, step, answeredIn } = request;
    if (previous?.asker !== asker) {
      previous = {
        asker,
        endNs: asker.kind === "llm" ? asker.workEndNs : asker.startNs,
        place: asker.rank + 1,
        floorNs: asker.startNs,
      };
    }
    if (step) {
      previous.endNs = later(previous.endNs, step.endNs);
      if (answeredIn && step.rank > answeredIn.rank) continue;
      previous.place = Math.max(previous.place, step.rank + 1);
      previous.floorNs = later(previous.floorNs, step.startNs);
    } else if (request.answer) {
      let atNs = previous.endNs;
      for (const limit of [limits[order], answeredIn]) if (limit) atNs = earlier(atNs, limit.startNs);
      previous.floorNs = atNs = later(atNs, previous.floorNs);
      previous.place = Math.max(
        previous.place,
        firstIndex(spans, (span) => span.startNs >= atNs),
      );
      request.step = inferStep(request, atNs);
      request.step.messageOrder = order;
      fillFromMessages(request.step, request);
      addTo(ahead, previous.place, request.step);
      if (asker.kind === "llm") endWorkBy(asker, atNs);
    }
  }

  const steps: Span[] = [];
  for (let place = 0; place <= spans.length; place++) {
    for (const step of ahead.get(place)?.sort((a, b) => Number(a.startNs - b.startNs)) ?? []) steps.push(step);
    const span = spans[place];
    if (span) steps.push(span);
  }
  for (const [rank, step] of steps.entries()) step.rank = rank;
  return steps;
}

/** Marks the calls that were asked for in one reply. */
export function markSharedReplies(requests: readonly Request[]): void {
  if (!requests.some(({ batch }, order) => batch !== order)) return;
  const batches = new Map<number, Span[]>();
  for (const { batch, step } of requests) if (step) addTo(batches, batch, step);
  for (const steps of batches.values()) {
    if (steps.length < 2) continue;
    const reply = { unordered: steps.some((step) => step.inferred) };
    for (const step of steps) step.reply = reply;
  }
}

const lacksResults = ({ kind, inputMessages }: Span): boolean =>
  kind === "llm" && inputMessages !== undefined && inputMessages.some(awaitsResult);

/** Puts the results that tool spans recorded into prompts that only name the tool. */
export function fillEmptyToolMessages(steps: readonly Span[]): void {
  if (!steps.some(lacksResults)) return;
  const done = new Map<string | undefined, Span[]>();
  for (const step of steps) {
    if (step.kind === "tool") addTo(done, step.tool, step);
    if (!step.inputMessages || !lacksResults(step)) continue;
    const seen = new Map<string | undefined, number>();
    for (const message of step.inputMessages.toReversed()) {
      if (message.role === "user") break;
      if (message.role !== "tool") continue;
      const back = (seen.get(message.name) ?? 0) + 1;
      seen.set(message.name, back);
      const result = done.get(message.name)?.at(-back)?.result;
      if (message.content === "" && result !== undefined) message.content = asText(result);
    }
  }
}

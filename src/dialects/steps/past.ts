import type { NormalizeOptions } from "../../trace/normalize-options.js";
import { isFromUser, type Message, type Span } from "../../trace/span.js";
import type { Past } from "../../trace/trace.js";
import { shown } from "../../util/phrases.js";
import { REDACTED } from "../../util/value.js";
import type { HintsOf } from "../hints.js";
import { requestText } from "../payloads/text.js";
import { divideAtRequest, requestedLater } from "./carried-order.js";
import { readHistory, type ToolTurn } from "./history.js";
import { isSameCall, settleOutcome } from "./outcomes.js";
import { newRequest, type Request } from "./requests.js";
import { markRetrievalTools } from "./retrieval.js";
import { fillFromMessages, inferStep } from "./tool-calls.js";
import { plainName } from "./tool-names.js";
import { mayBeModelCall } from "./unknowns.js";

export const NO_PAST: Past = {
  resumed: false,
  messages: [],
  calls: () => [],
  awaited: 0,
  toolsHaveSpans: false,
  gap: null,
  keptByProvider: undefined,
};

const GAPS = {
  provider: "the model's provider keeps the earlier turns, and the trace does not hold them",
  unread: "the prompt that would show what happened before this trace is not recorded in full",
  textOnly: "the framework leaves the tool calls of earlier turns out of its prompts (`scope: conversation` sees them)",
};

const isResult = ({ role }: Message): boolean => role === "tool";

/** How many early spans a call in the history is compared with, which keeps the search linear. */
const MAX_CANDIDATES = 64;

/** The span whose prompt shows what came before the trace: a model call that no tool of this trace can have fed. */
function holderOf(spans: readonly Span[], outerCalls: readonly Span[], requests: readonly Request[], hintsOf: HintsOf) {
  const firstCall = outerCalls[0]?.rank ?? Number.POSITIVE_INFINITY;
  // Where replies are hidden, the first tool that follows a model call shows that one has asked.
  const firstTool = spans.find((span) => span.kind === "tool" && span.rank > firstCall);
  const firstAsker = Math.min(...[requests[0]?.asker, firstTool].map((span) => span?.rank ?? Number.POSITIVE_INFINITY));
  const early = outerCalls.filter((call) => call.rank <= firstAsker && hintsOf(call).history);
  const agent = () => spans.find((span) => span.kind === "agent" && span.rank <= firstAsker && hintsOf(span).history);
  // A router's prompt may lack the history that the next call gets. Results at that call's end are this trace's own.
  const hasEarlierResults = (call: Span, index: number) => {
    const messages = hintsOf(call).history ?? [];
    return messages.some(isResult) && (index === 0 || !endsInMidRun(messages));
  };
  return early.find(hasEarlierResults) ?? early[0] ?? agent();
}

/** A prompt that ends with a tool's result, or with the request for one, holds no new user message. */
function endsInMidRun(messages: readonly Message[]): boolean {
  const last = messages.findLast((message) => isFromUser(message) || message.role === "assistant" || isResult(message));
  return last !== undefined && (isResult(last) || last.tool_calls !== undefined);
}

function requestOf({ call, id, name, answer }: ToolTurn, holder: Span): Request {
  const request = newRequest(call ?? { ...(id === undefined ? {} : { id }), name: name ?? "" }, holder, -1);
  request.answer = answer;
  request.answeredIn = holder;
  return request;
}

function historyStep(request: Request, atNs: bigint, options: NormalizeOptions): Span {
  const step = inferStep(request, atNs);
  step.fromHistory = true;
  step.tool ||= undefined;
  fillFromMessages(step, request);
  settleOutcome(step, request.answer, options.toolResults);
  return step;
}

/** Gives the tool spans that ran before any model call their requests, which an earlier trace made. */
function matchEarlySpans(early: Span[], carried: readonly Request[], hintsOf: HintsOf): void {
  const isNamed = (span: Span, { call }: Request) => plainName(span.tool ?? "") === plainName(call.name);
  const passes = [
    (span: Span, { call }: Request) => span.callId !== undefined && span.callId === call.id,
    (span: Span, request: Request) =>
      isNamed(span, request) &&
      isSameCall({ ...span, callId: undefined }, { ...span, arguments: request.call.arguments }),
    isNamed,
    (_span: Span, { call }: Request) => call.name === "" && call.id === undefined,
  ];
  for (const matches of passes) {
    for (const request of carried) {
      const span = request.step ? undefined : early.slice(0, MAX_CANDIDATES).findLast((one) => matches(one, request));
      if (!span) continue;
      early.splice(early.indexOf(span), 1);
      request.step = span;
      if (hintsOf(span).namedBySpan && request.call.name !== "") span.tool = request.call.name;
      fillFromMessages(span, request);
    }
  }
}

/** Whether the model saw earlier turns that its provider keeps: stated in the request, or only likely. */
function providerHistory(outerCalls: readonly Span[], hintsOf: HintsOf): Past["keptByProvider"] {
  const [first] = outerCalls;
  const previousId = first && hintsOf(first).previousId;
  if (previousId !== undefined) return previousId === null ? undefined : "stated";
  // Without the request's parameters, the only sign is a prompt that holds a result and nothing that led to it.
  const holdsOnlyResults = (messages: readonly Message[] = []) =>
    messages.some(isResult) && messages.every(({ role }) => role === "tool" || role === "system");
  return outerCalls.some((call) => holdsOnlyResults(hintsOf(call).history)) ? "likely" : undefined;
}

export interface ReadPast {
  past: Past;
  /** Requests of an earlier trace that this one carried out or denied. A denied one has an inferred step. */
  carried: Request[];
}

/** Finds what happened before the trace. `outerCalls` are the model calls that are not inside a tool. */
export function readPast(
  spans: readonly Span[],
  outerCalls: readonly Span[],
  requests: readonly Request[],
  hintsOf: HintsOf,
  options: NormalizeOptions,
): ReadPast {
  const holder = holderOf(spans, outerCalls, requests, hintsOf);
  const prompt = (holder && hintsOf(holder).history) ?? [];
  const firstCall = outerCalls[0]?.rank ?? Number.POSITIVE_INFINITY;
  const early = spans.filter(
    (span) => span.kind === "tool" && span.rank < firstCall && span.messageOrder === undefined,
  );
  const stated = spans.some((span) => span.rank < firstCall && hintsOf(span).resumes);
  const provider = providerHistory(outerCalls, hintsOf);
  // A tool of an agent that runs before any model call was usually requested in an earlier trace.
  const isAsked = (span: Span) =>
    span.rank < firstCall && span.kind !== "tool" && ![undefined, REDACTED].includes(requestText(span));
  const mayResume =
    outerCalls.length > 0
      ? early.some(({ callId }) => callId !== undefined) ||
        (early.some(({ depth, parent }) => depth > 1 || parent?.kind === "agent") && !spans.some(isAsked))
      : early.length > 0 && spans.some(({ hidesModelCalls }) => hidesModelCalls);

  const turns = prompt.some(isResult) ? readHistory(prompt).turns : [];
  const earlyIds = new Set(early.map(({ callId }) => callId));
  const isAwaited = ({ latest, id }: ToolTurn) => latest || (id !== undefined && earlyIds.has(id));
  const awaited = holder ? turns.filter(isAwaited).map((turn) => requestOf(turn, holder)) : [];
  matchEarlySpans(early, awaited, hintsOf);
  const opening = spans.filter((span) => span.rank < firstCall).map(hintsOf);
  const refusals = opening.flatMap(({ refuses }) => refuses ?? []).slice(0, MAX_CANDIDATES);
  for (const request of awaited) {
    const step = request.step ? undefined : historyStep(request, request.asker.startNs, options);
    if (step && refusals.some((refuses) => refuses(request.call.name))) step.outcome = "denied";
    if (step?.outcome !== "denied") continue;
    step.fromHistory = false;
    request.step = step;
  }

  const carried = awaited.filter(({ step }) => step);
  const ownResults = new Set(carried.map(({ answer }) => answer));
  const toolsHaveSpans = opening.some(({ runsTools }) => runsTools);
  const later = requestedLater(prompt, carried, toolsHaveSpans);
  const carriedReply = { unordered: true };
  if (later.size > 0) for (const { step } of carried) if (step) step.carriedReply = carriedReply;
  let calls: Span[] | undefined;
  const readCalls = (holder: Span) => {
    const earlier = [...turns.filter((turn) => !isAwaited(turn)).map((turn) => requestOf(turn, holder)), ...awaited];
    // They ran at an unknown time. At time zero they come before every step, and within no time limit for certain.
    const steps = earlier
      .filter(({ step }) => !step)
      .map((request) => {
        const step = historyStep(request, 0n, options);
        if (later.has(request.call)) step.carriedReply = carriedReply;
        return step;
      });
    markRetrievalTools(steps, options.retrievalTools ?? []);
    return steps;
  };
  // An agent's own input may be only the new message, while its model calls also get what it remembers.
  const isPartial =
    holder?.kind === "agent" && outerCalls.length > 0 && !prompt.some(({ role }) => role === "assistant");
  const unread = !holder || isPartial || holder.droppedAttributes > 0 || holder.droppedEvents > 0;
  const isTextOnly =
    turns.length === 0 &&
    prompt.some(({ role }) => role === "assistant") &&
    spans.some((span) => hintsOf(span).forgetsCalls);
  const past: Past = {
    resumed: carried.length > 0 || endsInMidRun(prompt) || stated || (unread && mayResume),
    messages: ownResults.size > 0 ? prompt.filter((message) => !ownResults.has(message)) : prompt,
    aroundRequest: carried.length > 0 ? divideAtRequest(prompt, carried) : undefined,
    calls: () => {
      calls ??= holder ? readCalls(holder) : [];
      return calls;
    },
    awaited: awaited.length - carried.length,
    toolsHaveSpans,
    gap: provider ? GAPS.provider : unread ? GAPS.unread : isTextOnly ? GAPS.textOnly : null,
    keptByProvider: provider,
  };
  return { past, carried };
}

/** If an unrecognised span may be the first model call, a later prompt cannot say what came before the trace. */
export function unlessFirstCallUnknown(past: Past, steps: readonly Span[]): Past {
  const first = steps.find((step) => step.kind === "llm" || mayBeModelCall(step));
  if (!first || first.kind === "llm") return past;
  const gap = `the span ${shown(first.name)} may be the first model call (\`span_mappings\` in the config settles this)`;
  return {
    ...NO_PAST,
    resumed: past.resumed || steps.some(({ kind, rank }) => kind === "tool" && rank < first.rank),
    gap,
  };
}

/** The steps with each denied call of `carried` in front of the model call that was told of it. */
export function withCarriedCalls(steps: Span[], carried: readonly Request[]): Span[] {
  const denied = carried.flatMap(({ step }) => (step?.inferred ? step : []));
  const [{ asker } = { asker: undefined }] = carried;
  if (denied.length === 0 || !asker) return steps;
  const all = [...steps.slice(0, asker.rank), ...denied, ...steps.slice(asker.rank)];
  for (const [rank, step] of all.entries()) step.rank = rank;
  return all;
}

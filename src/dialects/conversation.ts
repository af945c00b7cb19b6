import { copySteps } from "../trace/look-back.js";
import { orderSteps } from "../trace/order.js";
import { isFromUser, type Message, type Span } from "../trace/span.js";
import { LAST_REQUEST_OPEN, type Trace } from "../trace/trace.js";
import { addTo } from "../util/collections.js";
import { shown } from "../util/phrases.js";
import { valuesEqual } from "../util/value.js";
import {
  isCompleteAsPart,
  isHousekeeping,
  joinResponses,
  withOwnMessages,
  withoutRebuiltCopies,
} from "./conversation-parts.js";
import { callsIn } from "./messages/read.js";
import { isToolSpan } from "./steps/hidden-calls.js";
import { isSameCall, mergePausedCalls } from "./steps/outcomes.js";
import { whyMayBeRefused } from "./steps/refusals.js";
import { traceVariables } from "./variables.js";

const startOf = (trace: Trace) => trace.spans[0]?.startNs ?? 0n;

/** Of turns that start together, the one with the longer history is the later. */
const byStart = (a: Trace, b: Trace) =>
  Number(startOf(a) - startOf(b)) ||
  a.variables.messages.length - b.variables.messages.length ||
  (a.traceId < b.traceId ? -1 : 1);

/** Where a turn's own messages begin: after the last reply that came before its request. */
function turnStart(messages: readonly Message[]): number {
  let start = Math.max(0, messages.findLastIndex(isFromUser));
  while (messages[start - 1]?.role === "user") start--;
  return start;
}

/** Whether a turn takes up the request of the one before, as after an approval or a tool that the client ran. */
function resumes(messages: readonly Message[], before: readonly Message[]): boolean {
  if (before.length <= turnStart(messages) || before.length >= messages.length) return false;
  return before.every((message, index) => valuesEqual(message, messages[index] ?? null));
}

function messagesOf(turns: readonly Trace[]): Message[] {
  return turns.flatMap(({ variables: { messages } }, index) => {
    const before = turns[index - 1]?.variables.messages;
    return before ? messages.slice(resumes(messages, before) ? before.length : turnStart(messages)) : messages;
  });
}

const isToolCall = (step: Span): boolean => step.kind === "tool";

/** How many earlier calls of a tool a call in a prompt is compared with, which keeps the search linear. */
const MAX_CANDIDATES = 64;

/** Where the provider keeps the history, a resumed turn has a call's result, and only the turn before has its request. */
function withRequest(call: Span, before: Trace | undefined): Span {
  if (call.tool !== undefined || call.callId === undefined) return call;
  const reply = before?.steps.findLast((step) => step.kind === "llm")?.outputMessages;
  const request = callsIn(reply).find(({ id }) => id === call.callId);
  return request
    ? { ...call, name: request.name, tool: request.name, input: request.arguments, arguments: request.arguments }
    : call;
}

const isAnonymous = ({ tool, callId }: Span): boolean => tool === undefined && callId === undefined;

const awaitedCalls = ({ past }: Trace): readonly Span[] => (past.awaited > 0 ? past.calls().slice(-past.awaited) : []);

/** An instrumentation may make up the ids in a prompt, so a call there that no step has by id is known by its arguments. */
function withPausedId(call: Span, earlier: readonly Span[]): Span {
  if (call.callId === undefined || call.arguments === undefined) return call;
  if (earlier.some(({ callId }) => callId === call.callId)) return call;
  const unidentified = { ...call, callId: undefined };
  const paused = earlier.findLast((step) => step.outcome === "paused" && isSameCall(step, unidentified));
  return paused ? { ...call, callId: paused.callId } : call;
}

/**
 * The steps of all turns, in order. A resumed turn's prompt also shows the calls that the run was waiting for: each
 * one that no earlier turn records ran between the two, and is added.
 */
function stepsOf(turns: readonly Trace[]): Span[] {
  const all: Span[] = [];
  const recorded = new Map<string | undefined, Span[]>();
  let sinceModelCall: Span[] = [];
  const isRecorded = (call: Span) => {
    if (call.tool === undefined) return sinceModelCall.length > 0;
    const earlier = call.callId === undefined ? sinceModelCall : (recorded.get(call.tool) ?? []);
    const isRecord = (step: Span) => step.outcome !== "paused" && isSameCall(step, call);
    return earlier.slice(-MAX_CANDIDATES).some(isRecord);
  };
  // A call that waited for approval would have got a second span if it had been approved.
  const unlessRefused = (call: Span, { past }: Trace): Span => {
    const isPause = (step: Span) => step.outcome === "paused" && !step.inferred && isSameCall(step, call);
    const waited = past.toolsHaveSpans && recorded.get(call.tool)?.slice(-MAX_CANDIDATES).some(isPause);
    return waited && call.outcome === "succeeded"
      ? { ...call, outcome: "unknown", outcomeDoubt: whyMayBeRefused(call.name) }
      : call;
  };
  for (const [index, turn] of turns.entries()) {
    // A result with neither a name nor an id may be that of any earlier call.
    const awaited = index > 0 ? awaitedCalls(turn).filter((call) => !isAnonymous(call)) : [];
    const atNs = startOf(turn);
    const named = (call: Span) =>
      withPausedId(withRequest(call, turns[index - 1]), recorded.get(call.tool)?.slice(-MAX_CANDIDATES) ?? []);
    for (const call of awaited.map(named).filter((one) => !isRecorded(one)))
      all.push({
        ...unlessRefused(call, turn),
        fromHistory: false,
        parent: null,
        startNs: atNs,
        endNs: atNs,
        workEndNs: atNs,
      });
    for (const own of turn.steps) {
      const isCarried = own.inferred && own.messageOrder === undefined;
      const step = isCarried ? named(own) : own;
      if (isCarried && isRecorded(step)) continue;
      all.push(step);
      if (step.kind === "llm" && !step.parent?.tool) sinceModelCall = [];
      if (!isToolCall(step)) continue;
      addTo(recorded, step.tool, step);
      sinceModelCall.push(step);
    }
  }
  return all;
}

/** A turn's prompt replays the turns before it. Results there that no step accounts for mean that a turn is missing. */
function whyTurnsMayBeMissing(turns: readonly Trace[], steps: readonly Span[]): string | null {
  if (turns[0]?.past.keptByProvider === "stated")
    return "the conversation has earlier turns that only the model's provider keeps";
  const calls = steps.filter(isToolCall);
  let made = 0;
  let handedIn = 0;
  for (const turn of turns) {
    while (made < calls.length && (calls[made]?.startNs ?? 0n) <= startOf(turn)) made++;
    if (turn.past.messages.filter(({ role }) => role === "tool").length > made + handedIn)
      return "the conversation's history shows tool calls of an earlier turn whose trace is missing";
    // A tool through which the model hands in its answer has a result in later prompts, and often no step.
    handedIn += turn.answeringCall?.outputMessages?.at(-1)?.tool_calls?.length ?? 0;
  }
  return null;
}

/** A request that ends a turn is settled by a turn that resumes the run, or by tools having spans elsewhere. */
function whyTurnsHideCalls(turns: readonly Trace[]): string | null {
  const hasToolSpans = turns.some(({ steps }) => steps.some(isToolSpan));
  const lastWithModel = turns.findLastIndex(({ variables }) => variables.llm_calls.length > 0);
  const isSettled = ({ hiddenToolCalls, onlyLastRequestOpen }: Trace, index: number): boolean => {
    if (hiddenToolCalls === LAST_REQUEST_OPEN) return hasToolSpans || index < lastWithModel;
    const next = onlyLastRequestOpen ? turns[index + 1] : undefined;
    const first = next?.steps.find((step) => isToolCall(step) || step.kind === "llm");
    return first !== undefined && (isToolCall(first) || (next?.past.awaited ?? 0) > 0);
  };
  const isUnanswered = ({ onlyLastRequestOpen }: Trace, index: number): boolean => {
    const next = onlyLastRequestOpen ? turns[index + 1] : undefined;
    const first = next?.steps.find((step) => isToolCall(step) || step.kind === "llm");
    return first?.kind === "llm" && next?.past.awaited === 0 && (next.past.gap !== null || !first.inputMessages);
  };
  const isUnexplained = (turn: Trace, index: number): boolean => {
    const before = turns[index - 1]?.steps.findLast((step) => isToolCall(step) || step.kind === "llm");
    return before?.kind === "llm" && awaitedCalls(turn).some(isAnonymous);
  };
  if (turns.some(isUnexplained)) return "a turn begins with the result of a tool call that it does not identify";
  if (turns.some(isUnanswered))
    return "a turn ended with a request for a tool, and the next prompt, which would say what became of it, is not recorded";
  return turns.find((turn, index) => turn.hiddenToolCalls && !isSettled(turn, index))?.hiddenToolCalls ?? null;
}

/** A refused call may have no second span, so that only the next turn's prompt says what became of it. */
function doubtPausedCalls(steps: readonly Span[], turns: readonly Trace[]): void {
  const nextOf = new Map(turns.map(({ traceId }, index) => [traceId, turns[index + 1]]));
  for (const step of steps) {
    const next = isToolCall(step) && step.outcome === "paused" ? nextOf.get(step.traceId) : undefined;
    if (!next || (next.past.gap === null && !awaitedCalls(next).some(isAnonymous))) continue;
    step.outcome = "unknown";
    step.outcomeDoubt = `${shown(step.tool ?? step.name)} was waiting for approval, and the next prompt, which would say what became of it, is not recorded`;
  }
}

/**
 * The traces of one conversation as a single trace, so that the same queries and contracts apply. It has the last
 * turn's id and answer. The turns are not changed.
 */
export function joinTurns(traces: readonly Trace[], { assumeComplete = false } = {}): Trace {
  const all = withoutRebuiltCopies(traces).toSorted(byStart);
  // Housekeeping adds its steps, but neither opens nor ends the conversation.
  const turns = all.every(isHousekeeping) ? all : all.filter((trace) => !isHousekeeping(trace));
  const [first, last] = [turns[0], turns.at(-1)];
  if (!first || !last) throw new RangeError("A conversation has at least one turn");

  const copies = copySteps([
    ...stepsOf(turns),
    ...(turns === all ? [] : all.filter(isHousekeeping).flatMap(({ steps }) => steps)),
  ]);
  // The order within a turn is settled; this keeps it, and puts turns that tie one after the other.
  for (const [order, copy] of [...copies.values()].entries()) {
    copy.exportOrder = order;
    copy.messageOrder = undefined;
  }
  const steps = orderSteps([...copies.values()]);
  mergePausedCalls(steps);
  doubtPausedCalls(steps, turns);
  const spans = steps.filter((step) => !step.inferred);
  const answeringCall = last.answeringCall && copies.get(last.answeringCall);
  const responses = joinResponses(steps);

  const input = turns.find(({ variables }) => variables.input !== null)?.variables.input ?? undefined;
  const output = last.variables.output ?? (answeringCall && responses.get(answeringCall));
  const variables = traceVariables(spans, steps, { input, output, answeringCall });
  const joined: Trace = {
    traceId: last.traceId,
    complete: all.every(isCompleteAsPart),
    whyIncomplete: all.find((turn) => !isCompleteAsPart(turn))?.whyIncomplete,
    coverage: isHousekeeping(last) ? last.coverage : undefined,
    hiddenToolCalls: whyTurnsHideCalls(turns) ?? (assumeComplete ? null : whyTurnsMayBeMissing(turns, steps)),
    onlyLastRequestOpen: false,
    past: first.past,
    spans,
    steps,
    answeringCall,
    clockToleranceNs: last.clockToleranceNs,
    variables: {
      ...variables,
      messages: messagesOf(withOwnMessages(turns)),
      conversation_id: last.variables.conversation_id,
      expected_output: last.variables.expected_output,
    },
  };
  const hint = turns.findLast((turn) => turn.withoutGuess)?.withoutGuess?.hint;
  if (hint === undefined) return joined;
  const unguessed = joinTurns(
    all.map((turn) => turn.withoutGuess?.trace ?? turn),
    { assumeComplete },
  );
  return { ...joined, withoutGuess: { trace: unguessed, hint } };
}

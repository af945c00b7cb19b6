import { orderSteps } from "../trace/order.js";
import type { Message, Span } from "../trace/span.js";
import { LAST_REQUEST_OPEN, type Trace } from "../trace/trace.js";
import { valuesEqual } from "../util/value.js";
import { isToolSpan } from "./steps/hidden-calls.js";
import { traceVariables } from "./variables.js";

const startOf = (trace: Trace) => trace.spans[0]?.startNs ?? 0n;

/** Of turns that start together, the one with the longer history is the later. */
const byStart = (a: Trace, b: Trace) =>
  Number(startOf(a) - startOf(b)) ||
  a.variables.messages.length - b.variables.messages.length ||
  (a.traceId < b.traceId ? -1 : 1);

/** Where a turn's own messages begin: after the last reply that came before its request. */
function turnStart(messages: readonly Message[]): number {
  let start = Math.max(
    0,
    messages.findLastIndex(({ role }) => role === "user"),
  );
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

const resultsIn = (messages: readonly Message[]): number => messages.filter(({ role }) => role === "tool").length;

/** A turn's prompt replays the turns before it. Results there that no trace accounts for mean that a turn is missing. */
function whyTurnsMayBeMissing(turns: readonly Trace[]): string | null {
  let calls = 0;
  let before: readonly Message[] = [];
  for (const { variables } of turns) {
    const { messages } = variables;
    if (resultsIn(messages.slice(0, turnStart(messages))) > calls)
      return "the conversation's history shows tool calls of an earlier turn whose trace is missing";
    calls += variables.tool_calls.length;
    if (resumes(messages, before) && resultsIn(messages) > calls)
      return "the conversation's history shows a tool call that ran between two turns, and that neither records";
    before = messages;
  }
  return null;
}

/** A request that one turn left open is settled by a later turn's model call, or by tools having spans elsewhere. */
function whyTurnsHideCalls(turns: readonly Trace[]): string | null {
  const settledBefore = turns.some(({ steps }) => steps.some(isToolSpan))
    ? turns.length
    : turns.findLastIndex(({ variables }) => variables.llm_calls.length > 0);
  const hiding = turns.find(
    ({ hiddenToolCalls: why }, index) => why && (why !== LAST_REQUEST_OPEN || index >= settledBefore),
  );
  return hiding?.hiddenToolCalls ?? null;
}

/**
 * The traces of one conversation as a single trace, so that the same queries and contracts serve. It has the last
 * turn's id and answer. The turns are left as they are: their spans are copied, since a span knows its rank.
 */
export function joinTurns(traces: readonly Trace[], { assumeComplete = false } = {}): Trace {
  const turns = traces.toSorted(byStart);
  const last = turns.at(-1);
  if (!last) throw new RangeError("A conversation has at least one turn");

  const copies = new Map<Span, Span>();
  let exported = 0;
  for (const { steps } of turns) {
    // The order within a turn is settled; this keeps it, and puts turns that tie one after the other.
    for (const step of steps) copies.set(step, { ...step, exportOrder: exported++, messageOrder: undefined });
  }
  const copyOf = (span: Span | null | undefined) => (span && copies.get(span)) ?? null;
  for (const copy of copies.values()) {
    copy.parent = copyOf(copy.parent);
    copy.repeatOf = copyOf(copy.repeatOf);
    copy.children = copy.children.flatMap((child) => copyOf(child) ?? []);
  }
  const steps = orderSteps([...copies.values()]);
  const spans = steps.filter((step) => !step.inferred);
  const answeringCall = copyOf(last.answeringCall) ?? undefined;

  const input = turns.find(({ variables }) => variables.input !== null)?.variables.input ?? undefined;
  const variables = traceVariables(spans, steps, { input, output: last.variables.output ?? undefined, answeringCall });
  return {
    traceId: last.traceId,
    complete: turns.every((turn) => turn.complete),
    whyIncomplete: turns.find((turn) => !turn.complete)?.whyIncomplete,
    hiddenToolCalls: whyTurnsHideCalls(turns) ?? (assumeComplete ? null : whyTurnsMayBeMissing(turns)),
    spans,
    steps,
    answeringCall,
    clockToleranceNs: last.clockToleranceNs,
    variables: {
      ...variables,
      messages: messagesOf(turns),
      conversation_id: last.variables.conversation_id,
      expected_output: last.variables.expected_output,
    },
  };
}

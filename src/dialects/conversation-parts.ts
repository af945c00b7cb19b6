// Some tools send traces that are not whole turns. This sorts them out before a conversation is joined.
import type { Span } from "../trace/span.js";
import type { Trace } from "../trace/trace.js";
import { firstIndex } from "../util/collections.js";

const isModelCall = (step: Span): boolean => step.kind === "llm";

/** How many model calls a record is compared with, which keeps the search linear. */
const MAX_CANDIDATES = 16;

/** The last of the calls, which are in start order, that had started by then. */
function startedBy(calls: readonly Span[], atNs: bigint): Span[] {
  const end = firstIndex(calls, ({ startNs }) => startNs > atNs);
  return calls.slice(Math.max(0, end - MAX_CANDIDATES), end);
}

export const isHousekeeping = ({ coverage }: Trace): boolean => coverage?.holds === "housekeeping";

/** A part of a turn is incomplete by itself, but leaves no gap in its conversation. */
export const isCompleteAsPart = ({ complete, whyIncomplete, coverage }: Trace): boolean =>
  complete || (coverage !== undefined && whyIncomplete === coverage.why);

/** Leaves out a trace built from log records if its turn also arrived as spans, under another trace id. */
export function withoutRebuiltCopies(traces: readonly Trace[]): readonly Trace[] {
  if (!traces.some(({ fromLogs }) => fromLogs)) return traces;
  const recorded = traces
    .flatMap(({ fromLogs, spans }) => (fromLogs ? [] : spans.filter(isModelCall)))
    .sort((a, b) => Number(a.startNs - b.startNs));
  const isRecorded = (call: Span) => {
    const middleNs = (call.startNs + call.endNs) / 2n;
    return startedBy(recorded, middleNs).some(({ endNs, model }) => endNs >= middleNs && model === call.model);
  };
  return traces.filter(({ fromLogs, spans }) => {
    const calls = fromLogs ? spans.filter(isModelCall) : [];
    return calls.length === 0 || !calls.every(isRecorded);
  });
}

/** A part's prompt repeats all that came before it, so the last one stands for them all. */
export function withOwnMessages(turns: readonly Trace[]): readonly Trace[] {
  const isPart = ({ coverage }: Trace) => coverage?.holds === "part";
  const last = turns.findLast(
    (turn) => isPart(turn) && turn.spans.some((span) => isModelCall(span) && span.depth < 2 && span.inputMessages),
  );
  return turns.filter((turn) => !last || !isPart(turn) || turn === last);
}

/**
 * A model's response may be logged with no trace id while the call has a span in another trace. Gives each such call
 * the response's tokens, and returns the text of each response. `steps` are the conversation's own copies.
 */
export function joinResponses(steps: readonly Span[]): Map<Span, string> {
  const texts = new Map<Span, string>();
  const responses = steps.filter((step) => step.detachedResponse);
  const calls = responses.length > 0 ? steps.filter(isModelCall) : [];
  for (const { startNs, endNs, usage, output } of responses) {
    const distance = (call: Span) => Math.abs(Number(call.startNs - startNs));
    const [call] = startedBy(calls, endNs)
      .filter((one) => (one.usage ? one.usage.input_tokens === usage?.input_tokens : one.outcome !== "failed"))
      .sort((a, b) => distance(a) - distance(b));
    if (!call) continue;
    call.usage = usage ?? call.usage;
    if (typeof output === "string") texts.set(call, output);
  }
  return texts;
}

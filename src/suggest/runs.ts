import { withHistory } from "../trace/look-back.js";
import { isFromUser, type Span } from "../trace/span.js";
import type { Trace } from "../trace/trace.js";

export type Call = Span & { tool: string };

/** A trace, or a joined conversation, with its tool calls in order. Those of its history are first, if they count. */
export interface Run {
  trace: Trace;
  calls: Call[];
}

const isCall = (step: Span): step is Call => step.kind === "tool" && Boolean(step.tool);

export function hasEarlierTurn({ past: { messages } }: Trace): boolean {
  const firstReply = messages.findIndex(({ role }) => role === "assistant");
  return firstReply !== -1 && messages.findLastIndex(isFromUser) > firstReply;
}

export const runsOf = (traces: readonly Trace[], includeHistory: boolean): Run[] =>
  traces.map((given) => {
    const trace = includeHistory || given.past.resumed ? withHistory(given).trace : given;
    return { trace, calls: trace.steps.filter(isCall) };
  });

/** Each later turn repeats a call in its history, and a repeat is no further evidence. */
export const isOwn = (call: Call): boolean => !call.fromHistory;

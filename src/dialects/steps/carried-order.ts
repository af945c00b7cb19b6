// A resumed run's prompt was written after its carried calls ran, so not all of that prompt came before them.
import type { Message, RequestedCall } from "../../trace/span.js";
import type { Past } from "../../trace/trace.js";
import { callsIn } from "../messages/read.js";
import type { Request } from "./requests.js";

/** Divides a prompt into what led to the carried calls, the other results of their reply, and what followed. */
export function divideAtRequest(prompt: readonly Message[], carried: readonly Request[]): Past["aroundRequest"] {
  const calls = new Set(carried.map(({ call }) => call));
  const results = new Set(carried.map(({ answer }) => answer));
  const start = prompt.findIndex((one) => results.has(one) || one.tool_calls?.some((call) => calls.has(call)));
  if (start === -1) return undefined;
  let end = prompt.findLastIndex((message) => results.has(message)) + 1;
  while (prompt[end]?.role === "tool") end++;
  return {
    before: prompt.slice(0, start),
    beside: prompt.slice(start, end).filter((message) => !results.has(message)),
    after: prompt.slice(end),
  };
}

/**
 * The calls in a prompt that were requested after a carried call, and so may have run after it. If every tool that
 * runs gets a span, the other calls of the same reply ran before the trace.
 */
export function requestedLater(
  prompt: readonly Message[],
  carried: readonly Request[],
  toolsHaveSpans: boolean,
): Set<RequestedCall> {
  if (carried.length === 0) return new Set();
  if (toolsHaveSpans) return new Set(callsIn(divideAtRequest(prompt, carried)?.after));
  const own = new Set(carried.map(({ call }) => call));
  const all = callsIn(prompt);
  const first = all.findIndex((call) => own.has(call));
  return new Set(first === -1 ? [] : all.slice(first).filter((call) => !own.has(call)));
}

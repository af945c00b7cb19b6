import type { Span } from "../../trace/span.js";
import { LAST_REQUEST_OPEN } from "../../trace/trace.js";
import type { HintsOf } from "../apply-reading.js";
import type { Request } from "./requests.js";

export const isToolSpan = (step: Span): boolean => step.kind === "tool" && !step.inferred;

/** Why tool calls may have run that the steps do not list, or null. */
export function whyCallsMayBeHidden(
  steps: readonly Span[],
  requests: readonly Request[],
  answeringCall: Span | undefined,
  hintsOf: HintsOf,
): string | null {
  if (steps.every(({ kind }) => kind === "other") && steps.some((step) => step.kindUnknown))
    return "no span has a known kind (add a span mapping)";

  const modelCalls = steps.filter((step) => step.kind === "llm");
  const askers = new Set<Span>();
  for (const { asker } of requests) askers.add(asker);
  const unseen = modelCalls.filter((call) => hintsOf(call).stoppedForTools && !askers.has(call) && !call.failed);
  if (unseen.length > 0) {
    // Each such call needs a tool span of its own after it; agents that run side by side interleave them.
    const waiting = new Set(unseen);
    const open: Span[] = [];
    for (const step of steps) {
      if (waiting.has(step)) open.push(step);
      else if (step.kind === "tool" && step.messageOrder === undefined) open.pop();
      else if (isHandoff(step)) open.pop();
    }
    const [first] = open;
    if (first)
      return `the model call "${first.name}" stopped to call tools, but neither its reply nor a tool span after it was recorded`;
  }

  const cut = modelCalls.slice(0, -1).find((call) => hintsOf(call).replyLost && !askers.has(call) && !call.failed);
  if (cut && !steps.some(isToolSpan))
    return `the reply of the model call "${cut.name}", which may have asked for tools, was not recorded in full`;

  const lastUnread = modelCalls.findLast(
    (call) => !hintsOf(call).history || call.droppedAttributes > 0 || call.droppedEvents > 0,
  );
  const lost = requests.find(({ step, asker }) => !step && lastUnread && asker.rank < lastUnread.rank);
  if (lost)
    return `the model asked for ${lost.call.name}, which has no span, and the later prompt that would hold its result was not recorded in full`;

  // A request through which the model hands in its answer, or hands off, is no call that is yet to run.
  const last = modelCalls.at(-1);
  if (!last || last === answeringCall || !requests.some(({ step, asker }) => !step && asker === last)) return null;
  return steps.some((step) => isToolSpan(step) || (step.rank > last.rank && isHandoff(step)))
    ? null
    : LAST_REQUEST_OPEN;
}

/** To the model a handoff is a tool, but it is not recorded as one. */
const isHandoff = (step: Span): boolean => step.kind === "other" && /^(?:agent_)?handoff|\.handoff$/i.test(step.name);

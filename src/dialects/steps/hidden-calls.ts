import { hasFailed, type Span } from "../../trace/span.js";
import { LAST_REQUEST_OPEN, type Trace } from "../../trace/trace.js";
import type { HintsOf } from "../hints.js";
import { ANSWER_TOOL } from "./answer.js";
import type { Request } from "./requests.js";
import { isAppStep } from "./signs.js";
import { mayBeModelCall } from "./unknowns.js";

export const isToolSpan = (step: Span): boolean => step.kind === "tool" && !step.inferred;

/** The model calls that stopped for tools, and have neither a recorded request nor a tool span of their own. */
function callsWithUnseenRequests(steps: readonly Span[], askers: ReadonlySet<Span>, hintsOf: HintsOf): Span[] {
  const open: Span[] = [];
  const last = steps.findLast((step) => step.kind === "llm");
  // A run that pauses right after a reply is most likely waiting for the approval of a call.
  const pausesAfter = (call: Span) =>
    call === last && hintsOf(call).mayHaveAsked && steps.slice(call.rank).some(({ outcome }) => outcome === "paused");
  const hasAsked = (call: Span) => hintsOf(call).stoppedForTools || pausesAfter(call);
  // Agents that run side by side interleave their calls.
  for (const step of steps) {
    if (step.kind === "llm" && hasAsked(step) && !askers.has(step) && !hasFailed(step)) open.push(step);
    else if (step.kind === "tool" ? step.messageOrder === undefined : hintsOf(step).handoff) open.pop();
  }
  return open;
}

/** Some frameworks put each round of their loop inside the round before. */
const isSameLoop = (call: Span, next: Span): boolean =>
  call.name === next.name &&
  (call.depth === next.depth || (next.parent?.parent === call.parent && next.parent?.name === call.parent?.name));

/** A request that no prompt answers, as for a handoff, may have run in an unrecognised span before the next model call. */
function whyRequestMayHaveRun(steps: readonly Span[], requests: readonly Request[], hintsOf: HintsOf): string | null {
  const open = new Map(
    requests.filter(({ step, call }) => !step && !ANSWER_TOOL.test(call.name)).map((one) => [one.asker, one.call]),
  );
  if (open.size === 0) return null;
  let asker: Span | undefined;
  let unknown: Span | undefined;
  for (const step of steps) {
    if (step.kind === "llm") {
      const call = asker && open.get(asker);
      if (call && unknown)
        return `the model asked for ${call.name}, and the span "${unknown.name}" may be that call (\`span_mappings\` in the config settles this)`;
      [asker, unknown] = [step, undefined];
    } else if (asker && !step.inferred && open.has(asker)) {
      const { handoff, recognised } = hintsOf(step);
      if (handoff) asker = undefined;
      else if (!recognised && !step.repeatOf && step.startNs >= asker.workEndNs && isAppStep(step)) unknown ??= step;
    }
  }
  return null;
}

function whyEarlierCallsMayBeHidden(
  steps: readonly Span[],
  requests: readonly Request[],
  askers: ReadonlySet<Span>,
  hintsOf: HintsOf,
): string | null {
  const modelCalls = steps.filter((step) => step.kind === "llm");
  const unknown = steps.find(mayBeModelCall);
  if (unknown)
    return `the span "${unknown.name}" may be a model call that asked for tools (\`span_mappings\` in the config settles this)`;

  const loop = steps.find((step) => step.hidesModelCalls && hintsOf(step).repliesHidden);
  if (loop) return `the replies under "${loop.name}", which may have asked for tools that have no span, are hidden`;

  const hasToolSpans = steps.some(isToolSpan);
  const isUnread = (call: Span, next: Span | undefined): boolean => {
    if (!next || askers.has(call) || hasFailed(call)) return false;
    // Without a reply, the next prompt shows what was requested. A prompt is cut by the same limits as a reply.
    const { replyLost, mayHaveAsked } = hintsOf(call);
    if (!replyLost && !(mayHaveAsked && !hintsOf(next).history)) return false;
    // A call that was rejected or denied may have no span. It shows only as a loop that went round with no tool.
    return (
      !hasToolSpans ||
      (isSameLoop(call, next) && !steps.slice(call.rank, next.rank).some(({ kind }) => kind === "tool"))
    );
  };
  const cut = modelCalls.find((call, at) => isUnread(call, modelCalls[at + 1]));
  if (cut) return `the reply of the model call "${cut.name}", which may have asked for tools, was not recorded in full`;

  const lastUnread = modelCalls.findLast(
    (call) => !hintsOf(call).history || call.droppedAttributes > 0 || call.droppedEvents > 0,
  );
  const lost = requests.find(({ step, asker }) => !step && lastUnread && asker.rank < lastUnread.rank);
  return lost
    ? `the model asked for ${lost.call.name}, which has no span, and the later prompt that would hold its result was not recorded in full`
    : whyRequestMayHaveRun(steps, requests, hintsOf);
}

/** Why tool calls may have run that the steps do not list. */
export function hiddenCallsOf(
  steps: readonly Span[],
  requests: readonly Request[],
  answeringCall: Span | undefined,
  hintsOf: HintsOf,
): Pick<Trace, "hiddenToolCalls" | "onlyLastRequestOpen"> {
  const hidden = (why: string | null, onlyLastRequestOpen = false) => ({ hiddenToolCalls: why, onlyLastRequestOpen });
  const hasKnownKind = (step: Span) => step.kind !== "other" && hintsOf(step).recognised;
  if (!steps.some(hasKnownKind) && steps.some(({ possibleKinds }) => possibleKinds.length > 0))
    return hidden("no span has a known kind (add a span mapping under `span_mappings`)");

  const askers = new Set(requests.map(({ asker }) => asker));
  const last = steps.findLast((step) => step.kind === "llm");
  const [unseen] = callsWithUnseenRequests(steps, askers, hintsOf);
  const earlier = whyEarlierCallsMayBeHidden(steps, requests, askers, hintsOf);
  if (unseen) {
    const why = `the model call "${unseen.name}" stopped to call tools, but neither its reply nor a tool span after it was recorded`;
    return hidden(why, unseen === last && earlier === null);
  }
  if (earlier) return hidden(earlier);

  // A request through which the model hands in its answer, or hands off, is not a call that has yet to run.
  const isOpen = last && last !== answeringCall && requests.some(({ step, asker }) => !step && asker === last);
  const handsOff = (step: Span) => !step.inferred && hintsOf(step).handoff && step.rank > (last?.rank ?? 0);
  if (!isOpen || steps.some(handsOff)) return hidden(null);
  return hidden(steps.some(isToolSpan) ? null : LAST_REQUEST_OPEN, true);
}

import type { Span } from "../../trace/span.js";
import { shown } from "../../util/phrases.js";
import type { HintsOf } from "../hints.js";
import { isHidden } from "../payloads/hidden.js";
import { nearestAncestors } from "./lookup.js";
import { argumentsKey } from "./match-tools.js";
import type { Request } from "./requests.js";

const callKey = (call: Span): string => `${call.tool} ${argumentsKey(call.arguments)}`;

/** Some frameworks record a call that waits for approval as a span with no result. So does a trace without outputs. */
export function markPauses(
  steps: readonly Span[],
  requests: readonly Request[],
  parentsFirst: readonly Span[],
  hintsOf: HintsOf,
): void {
  const answered = new Set(requests.filter(({ answer }) => answer).map(({ step }) => step));
  const mayWait = (step: Span) =>
    !step.inferred && hintsOf(step).pausedIfUnanswered && !hintsOf(step).outcomeStated && !answered.has(step);
  if (!steps.some(mayWait)) return;
  const agentOf = nearestAncestors(parentsFirst, (span) => span.kind === "agent");
  const runOf = (step: Span) => agentOf.get(step) ?? step.parent;
  const recordsOutputs = steps.some((step) => !isHidden(step.output));
  const continuedRuns = new Set<Span | null>();
  const laterCalls = new Set<string>();
  let nextModelCall: Span | undefined;
  for (const step of steps.toReversed()) {
    if (step.kind === "llm") {
      nextModelCall = step;
      continuedRuns.add(runOf(step));
      laterCalls.clear();
    }
    if (step.kind !== "tool") continue;
    const isTakenUpAgain = laterCalls.has(callKey(step));
    laterCalls.add(callKey(step));
    // A pause ends the run, so its agent asks the model nothing more.
    if (!mayWait(step) || continuedRuns.has(runOf(step))) continue;
    if (isTakenUpAgain || (recordsOutputs && (!nextModelCall || nextModelCall.inputMessages))) step.outcome = "paused";
    else {
      step.outcome = "unknown";
      step.mayBePaused = true;
      step.outcomeDoubt = `the run stopped at ${shown(step.tool ?? step.name)}, whose result is not recorded, so it may be waiting for approval (\`tool_results\` in the config settles this)`;
    }
  }
}

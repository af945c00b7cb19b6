import type { Span } from "../../trace/span.js";
import { shown } from "../../util/phrases.js";
import type { HintsOf } from "../hints.js";
import { providerCalls } from "../messages/shape.js";
import { isPlainlyAnError } from "../payloads/wording.js";
import { ANSWER_TOOL } from "./answer.js";
import { nearestAncestors } from "./lookup.js";
import type { Request } from "./requests.js";

export const whyMayBeRefused = (tool: string): string =>
  `${shown(tool)} has a result but no span, although its framework gives a span to each tool that it runs, so it may have been refused`;

/**
 * A hook or a person that refuses a call may give the model any text as its result. The signs that remain are a
 * missing span and the input of the resumed run. Markers and `tool_results` are applied later, and override this.
 */
export function markRefusals(requests: readonly Request[], parentsFirst: readonly Span[], hintsOf: HintsOf): void {
  const notRun = requests.filter(({ step }) => step?.inferred || step?.outcome === "paused");
  if (notRun.length === 0) return;
  const loopOf = nearestAncestors(parentsFirst, (span) => hintsOf(span).runsTools === true);
  const resumedBy = nearestAncestors(parentsFirst, (span) => hintsOf(span).refuses !== undefined);
  for (const { step, call, asker, answeredIn } of notRun) {
    if (!step || !answeredIn || providerCalls.has(call) || ANSWER_TOOL.test(call.name)) continue;
    const resumed = resumedBy.get(answeredIn);
    const loop = loopOf.get(asker);
    if (resumed && resumed.rank > asker.rank && hintsOf(resumed).refuses?.(call.name)) step.outcome = "denied";
    // After a handoff another loop reads the result. Between two loops the app may have run the tool itself.
    else if (step.inferred && loop && loop === loopOf.get(answeredIn) && !isPlainlyAnError(step.result)) {
      step.outcome = "unknown";
      step.outcomeDoubt = `${whyMayBeRefused(call.name)} (\`tool_results\` in the config settles this)`;
    }
  }
}

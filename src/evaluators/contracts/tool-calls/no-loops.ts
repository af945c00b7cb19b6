import { z } from "zod";
import type { Span } from "../../../trace/span.js";
import { shown, times } from "../../../util/phrases.js";
import { canonical } from "../../../util/value.js";
import { type CheckContext, evaluator } from "../../evaluator.js";
import { fail, inconclusive, type Outcome, pass } from "../../outcome.js";
import { excessFirst, groupBy } from "../common/collections.js";
import { unlessMissing } from "../common/for-every.js";
import { doubtAbout, nameOf } from "../common/reasons.js";
import { isWhole } from "../common/recorded.js";
import { namedCalls, toolOf } from "../common/scope.js";

const UNKNOWN = "";

const keyOf = (call: Span): string =>
  isWhole(call.arguments, call) && !call.partialArguments ? canonical(call.arguments) : UNKNOWN;

function check(context: CheckContext, limit: number): Outcome {
  const { proposed } = context;
  const calls = namedCalls(context);
  let worst: Span[] = [];
  let suspects: Span[] = [];
  for (const ofTool of groupBy(calls.matches, toolOf).values()) {
    if (ofTool.length <= limit || (proposed && ofTool.at(-1) !== proposed)) continue;
    const byArguments = groupBy(ofTool, keyOf);
    const unknown = byArguments.get(UNKNOWN) ?? [];
    byArguments.delete(UNKNOWN);
    const longest = [...byArguments.values()].reduce((a, b) => (b.length > a.length ? b : a), []);
    const repeated = (proposed && byArguments.get(keyOf(proposed))) ?? longest;
    if (repeated.length > worst.length) worst = repeated;
    if (repeated.length + unknown.length > limit) suspects = [...unknown, ...repeated];
  }
  const offender = worst[limit];
  if (offender) {
    const repeat = `${nameOf(offender)} was called ${times(worst.length)} with ${shown(offender.arguments ?? null)}`;
    return fail(`${repeat}, and the most allowed is ${limit}`, excessFirst(worst, limit), { repeats: worst.length });
  }
  if (suspects[0]) {
    const repeat = `${nameOf(suspects[0])} may have been called ${times(suspects.length)} with equal arguments`;
    return inconclusive(`${repeat}: they are not recorded in full`, suspects);
  }
  return unlessMissing(pass(`No tool was called more than ${times(limit)} with equal arguments`), doubtAbout(calls));
}

export const noLoops = evaluator({
  name: "NoLoops",
  summary: "No tool is called with equal arguments more than `max_repeats` times.",
  firstArgument: "max_repeats",
  args: () =>
    z.strictObject({
      max_repeats: z.int().min(1).default(3).describe("The maximum number of calls of one tool with equal arguments."),
    }),
  compile: ({ max_repeats }) => ({ enforcement: {}, run: (context) => check(context, max_repeats) }),
});

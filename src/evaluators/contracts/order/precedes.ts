import { z } from "zod";
import { querySchema } from "../../../query/schema.js";
import { NO } from "../../../query/three-valued-logic.js";
import type { Selection } from "../../../query/types.js";
import { isBefore, ranTogether } from "../../../trace/order.js";
import { type Certainty, opposite, rankAfter } from "../../../trace/ranks.js";
import type { Span } from "../../../trace/span.js";
import { mayHaveSucceeded } from "../../../trace/span.js";
import type { Trace } from "../../../trace/trace.js";
import { type CheckContext, evaluator } from "../../evaluator.js";
import type { Outcome } from "../../outcome.js";
import { enforcementOf } from "../common/enforcement.js";
import { forEvery, nothingToCheck, type StepVerdict } from "../common/for-every.js";
import { lookBack } from "../common/look-back.js";
import { doubtAbout, howItEnded, nameOf, whyUnsure } from "../common/reasons.js";
import { candidates, lookingBack, select, withoutFailed } from "../common/scope.js";
import { earlierPartner, needsPartner, withinSchema, withSame } from "./pairing.js";
import { type Key, nameWithKey, otherValues, sameSchema, unknownValue, withKey } from "./same.js";
import { howLate, howOutOfOrder, soonestAfter, unknownOrder, type Window, windowAfter } from "./windows.js";

const schema = z.strictObject({
  first: querySchema.describe("The span that must come first and must not fail."),
  then: querySchema.describe("The spans that are checked."),
  same: sameSchema,
  within: withinSchema,
  not_between: querySchema.optional().describe("Spans that must not come between `first` and `then`."),
  include_history: z
    .boolean()
    .default(false)
    .describe("Whether tool calls of earlier turns, as the prompt's history shows them, count as `first`."),
});
type Args = z.output<typeof schema>;

/** The steps that a `first` covers: those after it, until `within` expires or a `not_between` step has finished. */
function windows(trace: Trace, { within }: Args, blockers: Selection | undefined) {
  const blockedFrom = blockers && {
    sure: blockers.gap ? () => 0 : soonestAfter(trace, candidates(blockers), "possible"),
    possible: soonestAfter(trace, blockers.matches, "sure"),
  };
  return (first: Span, reading: Certainty): Window => {
    const window = windowAfter(trace, first, within, reading);
    if (blockedFrom) window.to = Math.min(window.to, blockedFrom[reading](rankAfter(trace, first, opposite(reading))));
    return window;
  };
}

/** Names the `first` that came closest to satisfying a `then`, and what was wrong with it. */
function nearestMiss(context: CheckContext, args: Args, then: Span, key: Key): StepVerdict {
  const { trace } = context;
  const before = (a: Span, b: Span) => isBefore(a, b, trace.clockToleranceNs);
  const subject = nameWithKey(then, key, args.same.then);
  const all = select(context, args.first).matches.filter((step) => step !== then);
  const related = withKey(all, args.same.first, key);
  const successful = related.filter(mayHaveSucceeded);

  const expired = successful.findLast((step) => before(step, then));
  if (expired) {
    const blockers = args.not_between ? select(context, args.not_between).matches : [];
    const blocker = blockers.findLast((step) => before(expired, step) && before(step, then));
    if (!blocker) return { reason: `${subject} ${howLate(expired, then, args.within ?? 0)}`, spans: [expired] };
    return { reason: `${nameOf(blocker)} came between ${nameOf(expired)} and ${subject}`, spans: [blocker, expired] };
  }
  const together = successful.find((step) => ranTogether(step, then, trace.clockToleranceNs));
  const failed = related.findLast((step) => before(step, then));
  if (failed && !together)
    return { reason: `${nameOf(failed)} ${howItEnded(failed)} before ${subject}`, spans: [failed] };
  const late = together ?? related[0];
  if (late) return { reason: `${subject} ${howOutOfOrder(trace, late, then)}`, spans: [late] };
  const others = all.length > 0 ? `: ${otherValues(args.first.label, all, args.same.first)}` : "";
  return { reason: `${subject} ran without ${args.first.label} before it${others}`, spans: all };
}

function check(given: CheckContext, args: Args): Outcome {
  const { first, then, same } = args;
  const { context, subjects, earlier } = lookBack(given, args.include_history);
  const thens = subjects(then);
  const nothing = nothingToCheck(thens, then);
  if (nothing) return nothing;

  const firsts = withoutFailed(lookingBack(earlier(first)));
  const blockers = args.not_between && lookingBack(select(context, args.not_between));
  const find = earlierPartner(context.trace, firsts, same.first, windows(context.trace, args, blockers));
  const { holds, decidingKey, partners } = needsPartner(find, same.then, firsts.gap);
  const before = (a: Span, b: Span) => isBefore(a, b, context.trace.clockToleranceNs);
  return forEvery(thens, {
    holds,
    passed: () => ({
      reason: `${first.label} came before ${then.label} each time${withSame(same.then)}`,
      spans: partners,
    }),
    explain(step, truth) {
      const key = decidingKey(step, truth);
      if (truth === NO) return nearestMiss(context, args, step, key);
      const subject = nameWithKey(step, key, same.then);
      const likely = find(step, key, "possible");
      if (!likely)
        return { reason: `Did not find ${first.label} in place before ${subject}, but ${firsts.gap}`, spans: [] };
      const unordered = unknownOrder(context.trace, likely, step);
      if (unordered) return { reason: unordered, spans: [likely] };
      const between = blockers?.matches.find((other) => before(likely, other) && before(other, step));
      const unclearOrder =
        between && (unknownOrder(context.trace, likely, between) ?? unknownOrder(context.trace, between, step));
      if (unclearOrder)
        return {
          reason: `${nameOf(between)} may lie between ${nameOf(likely)} and ${subject}. ${unclearOrder}`,
          spans: [between, likely],
        };
      const doubt =
        unknownValue(step, same.then) ??
        unknownValue(likely, same.first) ??
        (firsts.maybes.includes(likely) ? whyUnsure(likely, first.label) : undefined) ??
        (blockers && doubtAbout(blockers) && `${args.not_between?.label} may lie between: ${doubtAbout(blockers)}`) ??
        "it is seen only in messages, so the time between them is not known";
      return { reason: `${nameOf(likely)} came before ${subject}, but ${doubt}`, spans: [likely] };
    },
  });
}

/** A chat agent often does the `first` in an earlier turn, and then the rule is more likely wrong than the agent. */
function withHistoryHint(outcome: Outcome, context: CheckContext, args: Args): Outcome {
  const { past } = context.trace;
  if (outcome.status !== "fail" || args.include_history || past.resumed || past.calls().length === 0) return outcome;
  if (check(context, { ...args, include_history: true }).status !== "pass") return outcome;
  const hint = `An earlier turn called ${args.first.label}, which would satisfy this rule with \`include_history: true\` or \`scope: conversation\``;
  return { ...outcome, reason: `${outcome.reason}. ${hint}` };
}

export const precedes = evaluator({
  name: "Precedes",
  summary: "Each `then` span is preceded by a `first` span that did not fail.",
  args: () => schema,
  compile: (args) => ({
    enforcement: enforcementOf({
      proposed: [args.then, ...args.same.then],
      earlier: [args.first, args.not_between, ...args.same.first],
    }),
    // The hint is for the rule's author, and a guard's reason goes to the model.
    run: (context) => (context.proposed ? check(context, args) : withHistoryHint(check(context, args), context, args)),
  }),
});

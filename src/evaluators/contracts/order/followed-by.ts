import { z } from "zod";
import { querySchema } from "../../../query/schema.js";
import { NO } from "../../../query/three-valued-logic.js";
import { isBefore } from "../../../trace/order.js";
import { byStartRank, type Certainty, rankAtStart } from "../../../trace/ranks.js";
import type { Span } from "../../../trace/span.js";
import { mayHaveSucceeded } from "../../../trace/span.js";
import { firstIndex } from "../../../util/collections.js";
import { type CheckContext, evaluator } from "../../evaluator.js";
import type { Outcome } from "../../outcome.js";
import { forEvery, nothingToCheck, type StepVerdict } from "../common/for-every.js";
import { howItEnded, nameOf, whyUnsure } from "../common/reasons.js";
import { select, withoutFailed } from "../common/scope.js";
import { needsPartner, partnerFinder, withinSchema, withSame } from "./pairing.js";
import { type Key, nameWithKey, otherValues, sameSchema, unknownValue, withKey } from "./same.js";
import { howLate, howOutOfOrder, unknownOrder, windowAfter } from "./windows.js";

const schema = z.strictObject({
  trigger: querySchema.describe("The spans that are checked."),
  response: querySchema.describe("The span that must follow each trigger and must not fail."),
  same: sameSchema,
  within: withinSchema,
});
type Args = z.output<typeof schema>;

/** Names the `response` that came closest to answering a trigger, and what was wrong with it. */
function nearestMiss(context: CheckContext, args: Args, trigger: Span, key: Key): StepVerdict {
  const { trace } = context;
  const missed = `${nameWithKey(trigger, key, args.same.first)} was not followed by ${args.response.label}`;
  const all = select(context, args.response).matches.filter((step) => step !== trigger);
  const related = withKey(all, args.same.then, key);
  const later = related.filter((step) => isBefore(trigger, step, trace.clockToleranceNs));
  const because = (step: Span, problem: string) => ({ reason: `${missed}: ${nameOf(step)} ${problem}`, spans: [step] });

  const slow = later.find(mayHaveSucceeded);
  if (slow) return because(slow, howLate(trigger, slow, args.within ?? 0));
  if (later[0]) return because(later[0], howItEnded(later[0]));
  const early = related.at(-1);
  if (early) return because(early, howOutOfOrder(trace, trigger, early));
  const others = all.length > 0 ? `: ${otherValues(args.response.label, all, args.same.then)}` : "";
  return { reason: missed + others, spans: all };
}

function check(context: CheckContext, args: Args): Outcome {
  const { trigger, response, same, within } = args;
  const triggers = select(context, trigger);
  const nothing = nothingToCheck(triggers, trigger);
  if (nothing) return nothing;

  const responses = withoutFailed(select(context, response));
  const nextOf = (steps: Span[], subject: Span, reading: Certainty) => {
    const { from, to } = windowAfter(context.trace, subject, within, reading);
    const next = steps[firstIndex(steps, (step) => rankAtStart(context.trace, step, reading) >= from)];
    return next && next.rank < to ? next : undefined;
  };
  const find = partnerFinder(
    responses,
    same.then,
    (steps, reading) => byStartRank(context.trace, steps, reading),
    nextOf,
  );
  const { holds, decidingKey, partners } = needsPartner(find, same.first, responses.gap);
  return forEvery(triggers, {
    holds,
    passed: () => ({
      reason: `${response.label} followed ${trigger.label} each time${withSame(same.first)}`,
      spans: partners,
    }),
    explain(step, truth) {
      const key = decidingKey(step, truth);
      if (truth === NO) return nearestMiss(context, args, step, key);
      const subject = nameWithKey(step, key, same.first);
      const likely = find(step, key, "possible");
      if (!likely) {
        return { reason: `Did not find ${response.label} in place after ${subject}, but ${responses.gap}`, spans: [] };
      }
      const unordered = unknownOrder(context.trace, step, likely);
      if (unordered) return { reason: unordered, spans: [likely] };
      const doubt =
        unknownValue(step, same.first) ??
        unknownValue(likely, same.then) ??
        (responses.maybes.includes(likely)
          ? whyUnsure(likely, response.label)
          : `${nameOf(step)} is seen only in messages, so the time between them is not known`);
      return { reason: `${nameOf(likely)} followed ${subject}, but ${doubt}`, spans: [likely] };
    },
  });
}

export const followedBy = evaluator({
  name: "FollowedBy",
  summary: "Each `trigger` span is followed by a `response` span that did not fail.",
  args: () => schema,
  compile: (args) => ({ run: (context) => check(context, args) }),
});

import { z } from "zod";
import { querySchema } from "../../../query/schema.js";
import { MAYBE, NO, YES } from "../../../query/three-valued-logic.js";
import type { Certainty } from "../../../trace/ranks.js";
import type { Span } from "../../../trace/span.js";
import { type CheckContext, evaluator } from "../../evaluator.js";
import type { Outcome } from "../../outcome.js";
import { enforcementOf, unlessConcerned } from "../common/enforcement.js";
import { forEvery, nothingToCheck, unlessMissing } from "../common/for-every.js";
import { lookBack } from "../common/look-back.js";
import { nameOf } from "../common/reasons.js";
import { candidates } from "../common/scope.js";
import { earlierPartner, withSame } from "./pairing.js";
import { keysOf, nameWithKey, sameSchema, unknownValue } from "./same.js";
import { unknownOrder, windowAfter } from "./windows.js";

const schema = z.strictObject({
  after: querySchema.describe("The spans after which `forbid` is not allowed."),
  forbid: querySchema.describe("The spans that must not come after an `after` span."),
  same: sameSchema,
});

function check(given: CheckContext, { after, forbid, same }: z.output<typeof schema>): Outcome {
  const other = unlessConcerned(given, forbid);
  if (other) return other;
  const { context, subjects, earlier } = lookBack(given);
  const [afters, forbidden] = [earlier(after), subjects(forbid)];
  const nothing = nothingToCheck(afters, after);
  if (nothing) return nothing;

  const find = earlierPartner(context.trace, afters, same.first, (step, how) =>
    windowAfter(context.trace, step, undefined, how),
  );
  const banOn = (step: Span, reading: Certainty) => {
    for (const key of keysOf(step, same.then, "subject")) {
      const ban = find(step, key, reading);
      if (ban) return { ban, key };
    }
    return undefined;
  };
  const outcome = forEvery(
    { ...forbidden, gap: null },
    {
      holds: (step) => (banOn(step, "sure") ? NO : banOn(step, "possible") ? MAYBE : YES),
      passed: () => ({
        reason: `Did not find ${forbid.label} after ${after.label}${withSame(same.then)}`,
        spans: afters.matches,
      }),
      explain(step, truth) {
        const { ban = step, key = [] } = banOn(step, truth === NO ? "sure" : "possible") ?? {};
        const reason = `${nameWithKey(step, key, same.then)} came after ${nameOf(ban)}`;
        if (truth === NO) return { reason, spans: [ban] };
        const unordered = unknownOrder(context.trace, ban, step);
        if (unordered) return { reason: unordered, spans: [ban] };
        const doubt =
          unknownValue(step, same.then) ??
          unknownValue(ban, same.first) ??
          `too little is recorded to tell whether that is ${after.label}`;
        return { reason: `${reason}, but ${doubt}`, spans: [ban] };
      },
    },
  );
  // A missing `after` matters only where there is something for it to forbid.
  return unlessMissing(outcome, forbidden.gap ?? (candidates(forbidden).length > 0 ? afters.gap : null));
}

export const neverAfter = evaluator({
  name: "NeverAfter",
  summary: "No `forbid` span comes after an `after` span.",
  args: () => schema,
  compile: (args) => ({
    enforcement: enforcementOf({
      proposed: [args.forbid, ...args.same.then],
      earlier: [args.after, ...args.same.first],
    }),
    run: (context) => check(context, args),
  }),
});

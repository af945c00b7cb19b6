import { z } from "zod";
import { querySchema } from "../../query/schema.js";
import { NO } from "../../query/three-valued-logic.js";
import type { Query } from "../../query/types.js";
import { counted } from "../../util/phrases.js";
import { type CheckContext, evaluator } from "../evaluator.js";
import { fail, inconclusive, type Outcome, pass } from "../outcome.js";
import { excessFirst } from "./common/collections.js";
import { enforcementOf, unlessConcerned } from "./common/enforcement.js";
import { forEvery, nothingToCheck, unlessMissing } from "./common/for-every.js";
import { doubtAbout, nameOf, namesOf, orderNote } from "./common/reasons.js";
import { select, selectSubjects } from "./common/scope.js";

const query = querySchema.describe("The spans to look for.");

/** A label may end in a clause, so the number comes first. */
const matchesFor = ({ label }: Query, count: number): string =>
  `${count} ${count === 1 ? "match" : "matches"} for ${label}`;

function presence(context: CheckContext, wanted: Query, found: typeof pass, notFound: typeof pass): Outcome {
  const selection = selectSubjects(context, wanted);
  const { matches } = selection;
  if (matches.length > 0) {
    const names = namesOf(matches);
    // The names alone do not say why the spans matched.
    const sought = names === wanted.label ? "" : ` (looking for ${wanted.label})`;
    return found(`Found ${counted(matches.length, "matching span")}: ${names}${sought}`, matches);
  }
  const doubt = doubtAbout(selection);
  const reason = `Did not find ${wanted.label}`;
  return doubt ? inconclusive(`${reason}, but ${doubt}`, selection.maybes) : notFound(reason);
}

export const hasMatchingSpan = evaluator({
  name: "HasMatchingSpan",
  summary: "Some span matches the query.",
  firstArgument: "query",
  args: () => z.strictObject({ query }),
  compile: (args) => ({
    negatedEnforcement: enforcementOf({ proposed: [args.query] }),
    run: (context) => presence(context, args.query, pass, fail),
  }),
});

export const noMatchingSpan = evaluator({
  name: "NoMatchingSpan",
  summary: "No span matches the query.",
  firstArgument: "query",
  args: () => z.strictObject({ query }),
  compile: (args) => ({
    enforcement: enforcementOf({ proposed: [args.query] }),
    run: (context) => presence(context, args.query, fail, pass),
  }),
});

export const spanCount = evaluator({
  name: "SpanCount",
  summary: "The number of matching spans is between `min` and `max`.",
  args: () =>
    z
      .strictObject({
        query,
        min: z.int().nonnegative().optional().describe("The minimum number of matches."),
        max: z.int().nonnegative().optional().describe("The maximum number of matches."),
      })
      .refine(({ min, max }) => min !== undefined || max !== undefined, "Give min, max or both.")
      .refine(({ min = 0, max = Number.POSITIVE_INFINITY }) => min <= max, {
        path: ["min"],
        message: "min is above max, so no trace can pass. Swap them or drop one.",
      }),
  compile: ({ query, min = 0, max = Number.POSITIVE_INFINITY }) => ({
    enforcement:
      min > 0 ? { obstacle: "`min` can be decided only once the run is over" } : enforcementOf({ proposed: [query] }),
    run(context) {
      const other = unlessConcerned(context, query);
      if (other) return other;
      const selection = select(context, query);
      const { matches, maybes, gap } = selection;
      const count = matches.length;
      const most = gap ? Number.POSITIVE_INFINITY : count + maybes.length;
      const found = `Found ${matchesFor(query, count)}`;
      if (count > max) return fail(`${found}, and the most allowed is ${max}`, excessFirst(matches, max), { count });
      if (most < min) return fail(`${found}, and the fewest allowed is ${min}`, matches, { count });
      if (count >= min && most <= max) return pass(found, matches, { count });
      return inconclusive(`${found}, but ${doubtAbout(selection)}`, [...maybes, ...matches], { count });
    },
  }),
});

export const everySpan = evaluator({
  name: "EverySpan",
  summary: "Each span that matches `query` also matches `satisfies`.",
  args: () =>
    z.strictObject({
      query: querySchema.describe("The spans that are checked."),
      satisfies: querySchema.describe("The query that each of those spans must match."),
    }),
  compile: ({ query, satisfies }) => ({
    enforcement: { obstacle: enforcementOf({ proposed: [query] }).obstacle ?? satisfies.obstacle("proposed") },
    run(context) {
      const subjects = selectSubjects(context, query);
      const outcome =
        nothingToCheck(subjects, query) ??
        forEvery(
          { ...subjects, gap: null },
          {
            holds: (step) => satisfies.test(context.trace, step),
            passed: () => ({
              reason: `Found ${matchesFor(query, subjects.matches.length)}, and each is ${satisfies.label}`,
              spans: [],
            }),
            explain: (step, truth) => ({
              reason:
                truth === NO
                  ? `${nameOf(step)} is not ${satisfies.label}`
                  : `Too little is recorded to tell whether ${nameOf(step)} is ${satisfies.label}${orderNote(step)}`,
              spans: [],
            }),
          },
        );
      return unlessMissing(outcome, subjects.gap);
    },
  }),
});

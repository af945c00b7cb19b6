import { z } from "zod";
import type { Selection } from "../../../query/types.js";
import type { Span } from "../../../trace/span.js";
import { listed, shown } from "../../../util/phrases.js";
import { type CheckContext, evaluator } from "../../evaluator.js";
import { fail, inconclusive, pass } from "../../outcome.js";
import { groupBy } from "../common/collections.js";
import { doubtAbout, namesOf } from "../common/reasons.js";
import { namedCalls, toolOf, withoutFailed } from "../common/scope.js";

export const includeFailed = z.boolean().default(false).describe("Whether calls that failed count.");

export function callsMade(context: CheckContext, withFailed: boolean): Selection {
  const calls = namedCalls(context);
  return withFailed ? calls : withoutFailed(calls);
}

const sequence = (names: readonly string[]): string => (names.length > 0 ? listed(names.map(shown)) : "no calls");

/** Compares the calls with the expected names as multisets. */
function difference(calls: readonly Span[], expected: readonly string[]): { missing: string[]; extra: Span[] } {
  const wanted = groupBy(expected, (name) => name);
  const extra = calls.filter((call) => wanted.get(toolOf(call))?.pop() === undefined);
  return { missing: [...wanted.values()].flat(), extra };
}

export const toolCorrectness = evaluator({
  name: "ToolCorrectness",
  summary: "The tools called are the expected ones, each as often as it is listed, in any order.",
  firstArgument: "expected_tools",
  args: () =>
    z.strictObject({
      expected_tools: z.array(z.string()).describe("The tools' names; a name given twice needs two calls."),
      allow_extra: z.boolean().default(false).describe("Whether extra calls are allowed."),
      include_failed: includeFailed,
    }),
  compile: ({ expected_tools, allow_extra, include_failed }) => ({
    run(context) {
      const calls = callsMade(context, include_failed);
      const { missing, extra } = difference(calls.matches, expected_tools);
      const unwanted = allow_extra ? [] : extra;
      const doubt = doubtAbout(calls);
      const problems = [
        ...(unwanted.length > 0 ? [`Unexpected calls: ${namesOf(unwanted)}`] : []),
        ...(missing.length > 0 ? [`Missing ${include_failed ? "" : "successful "}calls: ${sequence(missing)}`] : []),
      ];
      const reason = problems.join(". ") || `The expected tools were called: ${sequence(expected_tools)}`;
      if (unwanted.length > 0) return fail(reason, unwanted);
      if (doubt && (missing.length > 0 || !allow_extra)) return inconclusive(`${reason}, but ${doubt}`, calls.matches);
      return (missing.length > 0 ? fail : pass)(reason, calls.matches);
    },
  }),
});

/** The length of the longest common subsequence, in time linear in the calls for a given expectation. */
function commonInOrder(actual: readonly string[], expected: readonly string[]): number {
  const lengths = new Array<number>(expected.length + 1).fill(0);
  for (const name of actual) {
    let diagonal = 0;
    for (const [at, wanted] of expected.entries()) {
      const above = lengths[at + 1] ?? 0;
      lengths[at + 1] = name === wanted ? diagonal + 1 : Math.max(above, lengths[at] ?? 0);
      diagonal = above;
    }
  }
  return lengths[expected.length] ?? 0;
}

export const trajectoryMatch = evaluator({
  name: "TrajectoryMatch",
  summary: "The sequence of tool calls is the expected one; the value measures how similar they are.",
  firstArgument: "expected_trajectory",
  args: () =>
    z.strictObject({
      expected_trajectory: z.array(z.string()).describe("The tools' names, in order."),
      order: z
        .enum(["exact", "in_order", "any_order"])
        .default("in_order")
        .describe(
          "`exact`: 1 or 0. `in_order`: F1 of the longest common subsequence. `any_order`: F1 of the shared calls.",
        ),
      include_failed: includeFailed,
    }),
  compile: ({ expected_trajectory: expected, order, include_failed }) => ({
    run(context) {
      const calls = callsMade(context, include_failed);
      const actual = calls.matches.map(toolOf);
      const { extra } = difference(calls.matches, expected);
      const common = order === "any_order" ? actual.length - extra.length : commonInOrder(actual, expected);
      const compared = `Expected ${sequence(expected)}; found ${sequence(actual)}`;
      // More calls could raise or lower an F1, but cannot fix an exact sequence that already differs.
      const doubt = order === "exact" && common < actual.length ? null : doubtAbout(calls);
      if (doubt) return inconclusive(`${compared}, but ${doubt}`, calls.matches);
      if (common === actual.length && common === expected.length) {
        return pass(`The calls were as expected: ${sequence(actual)}`, calls.matches);
      }
      const misplaced = order === "any_order" ? [] : calls.matches.filter((call, at) => toolOf(call) !== expected[at]);
      const spans = [...extra, ...misplaced, ...calls.matches];
      if (order === "exact") return fail(compared, spans);
      const value = (2 * common) / (actual.length + expected.length);
      return { ...fail(`${compared} (${common} in common, F1 ${value.toFixed(2)})`, spans), value };
    },
  }),
});

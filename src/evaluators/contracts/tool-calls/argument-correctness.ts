import { z } from "zod";
import { sameValue } from "../../../query/compare.js";
import { literalSchema } from "../../../query/input-limits.js";
import { MAYBE, NO } from "../../../query/three-valued-logic.js";
import type { Span } from "../../../trace/span.js";
import { listed, shown, times } from "../../../util/phrases.js";
import { field, isMap, type ValueMap } from "../../../util/value.js";
import { evaluator } from "../../evaluator.js";
import { fail, inconclusive, type Outcome, pass } from "../../outcome.js";
import { doubtAbout, nameOf } from "../common/reasons.js";
import { toolOf } from "../common/scope.js";
import { callsMade, includeFailed } from "./trajectory.js";

const quoted = (value: unknown): string => shown(JSON.stringify(value));

function compare(call: Span, expected: ValueMap, exact: boolean): Outcome {
  const actual = call.arguments;
  const name = nameOf(call);
  const unknown = inconclusive(`The arguments of ${name} are not recorded in full`, [call]);
  // Anything else was cut short, redacted, or reduced to a bare value by the instrumentation.
  if (!isMap(actual) || call.positionalArguments) return unknown;

  const mismatches: string[] = [];
  let hidden = false;
  for (const [key, wanted] of Object.entries(expected)) {
    const given = field(actual, key);
    const equal = given === undefined ? NO : sameValue(given, wanted);
    if (equal === MAYBE) hidden = true;
    else if (given === undefined) mismatches.push(`no ${shown(key)}`);
    else if (equal === NO) mismatches.push(`${shown(key)} ${quoted(given)} instead of ${quoted(wanted)}`);
  }
  for (const key of exact ? Object.keys(actual) : []) {
    if (!Object.hasOwn(expected, key)) mismatches.push(`an unexpected ${shown(key)}`);
  }
  if (mismatches.length > 0) return fail(`${name} was given ${listed(mismatches)}`, [call]);
  return hidden ? unknown : pass(`${name} was given the expected arguments`, [call]);
}

export const argumentCorrectness = evaluator({
  name: "ArgumentCorrectness",
  summary: "One call of a tool was given the expected arguments.",
  args: () =>
    z.strictObject({
      tool_name: z.string().min(1).describe("The tool's exact name."),
      expected_arguments: z.record(z.string(), literalSchema).describe("The expected value of each argument."),
      match_mode: z.enum(["subset", "exact"]).default("subset").describe("`exact` allows no extra arguments."),
      occurrence: z
        .union([z.enum(["first", "last"]), z.int().nonnegative()])
        .default("first")
        .describe("Which call to check: `first`, `last`, or its index from 0."),
      include_failed: includeFailed,
    }),
  compile: ({ tool_name, expected_arguments, match_mode, occurrence, include_failed }) => ({
    run(context) {
      const all = callsMade(context, include_failed);
      const calls = all.matches.filter((call) => toolOf(call) === tool_name);
      const doubt = doubtAbout(all);
      if (doubt) return inconclusive(`Cannot tell which call of ${shown(tool_name)} to check, as ${doubt}`, calls);
      const call = calls.at(occurrence === "first" ? 0 : occurrence === "last" ? -1 : occurrence);
      if (call) return compare(call, expected_arguments, match_mode === "exact");
      const called = `${shown(tool_name)} was ${calls.length > 0 ? "" : "not "}called${include_failed ? "" : " successfully"}`;
      return fail(
        calls.length > 0 ? `${called} ${times(calls.length)}, so it has no call at index ${occurrence}` : called,
        calls,
      );
    },
  }),
});

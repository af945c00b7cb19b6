import { z } from "zod";
import { type Check, type CheckContext, evaluator, type Toolkit } from "../evaluator.js";
import { errored, inconclusive, type Outcome, type Status, scored, skip } from "../outcome.js";
import { runCheck } from "../run-check.js";
import { enforcementOfAll } from "./common/enforcement.js";
import { isSeenOnly, seenOnly } from "./common/for-every.js";

/**
 * Runs the parts in sequence, fast ones first, until `isDecisive` accepts an outcome. Returns a promise only if a part
 * does. `combine` receives the outcomes so far, and the parts in the same order.
 */
function runInSequence<Part extends { check: Check }>(
  parts: readonly Part[],
  isDecisive: (outcome: Outcome) => boolean,
  combine: (outcomes: Outcome[], parts: readonly Part[]) => Outcome,
): Check {
  const ordered = parts.toSorted((a, b) => Number(a.check.slow ?? false) - Number(b.check.slow ?? false));
  const resume = (context: CheckContext, outcomes: Outcome[]): Outcome | Promise<Outcome> => {
    for (const { check } of ordered.slice(outcomes.length)) {
      const last = outcomes.at(-1);
      if (last && isDecisive(last)) break;
      const outcome = runCheck(check, context);
      if (outcome instanceof Promise) return outcome.then((awaited) => resume(context, [...outcomes, awaited]));
      outcomes.push(outcome);
    }
    return combine(outcomes, ordered);
  };
  return { slow: parts.some(({ check }) => check.slow), run: (context) => resume(context, []) };
}

const isUndecided = ({ status }: Outcome): boolean => status === "error" || status === "inconclusive";

/** Unlike another skip, this part had something to check, and its verdict is missing. */
const isOutOfBudget = ({ status, details }: Outcome): boolean => status === "skip" && details?.budget_spent === true;

/** Shared by `All` and `Any`. `best` is the value that no later part can change: 0 for `All`, 1 for `Any`. */
function junction(checks: readonly Check[], precedence: readonly Status[], best: 0 | 1): Check {
  const distance = ({ value }: Outcome) => (value === null ? Number.POSITIVE_INFINITY : Math.abs(value - best));
  // If a part decides the status but its value is not `best`, the rest still run: a threshold may need the final value.
  const isDecisive = (outcome: Outcome) => outcome.status === precedence[0] && (outcome.value ?? best) === best;
  return runInSequence(
    checks.map((check) => ({ check })),
    isDecisive,
    (outcomes) => {
      const status = precedence.find((wanted) => outcomes.some((outcome) => outcome.status === wanted)) ?? "skip";
      const missing = outcomes.find(isOutOfBudget);
      if (missing && status !== precedence[0] && status !== "error") return missing;
      const ranked = outcomes.toSorted((a, b) => distance(a) - distance(b) || 0);
      const deciding = ranked.filter((outcome) => outcome.status === status);
      const extreme = ranked[0]?.value ?? null;
      const hasValue =
        status !== "skip" && (extreme === best ? !deciding.some(isUndecided) : !missing && !outcomes.some(isUndecided));
      const combined: Outcome = {
        ...(deciding.length === 1 ? deciding[0] : undefined),
        status,
        value: hasValue ? extreme : null,
        reason: [...new Set(deciding.map(({ reason }) => reason))].join("; "),
        spans: deciding.flatMap(({ spans }) => spans),
      };
      const named = deciding.flatMap(({ given, spans }) =>
        given && spans[0]?.spanId === combined.spans[0]?.spanId ? [given] : [],
      );
      if (named.length > 0) combined.given = Object.assign({}, ...named.reverse());
      return deciding.some(isSeenOnly) ? seenOnly(combined) : combined;
    },
  );
}

const checkList = ({ check }: Toolkit) => z.strictObject({ checks: z.array(check).min(1).describe("The checks.") });

const FIRST_TO_FAIL: readonly Status[] = ["fail", "error", "inconclusive", "scored", "pass"];

export const all = evaluator({
  name: "All",
  summary: "Every check passes. The value is the lowest of their values.",
  firstArgument: "checks",
  args: checkList,
  compile: ({ checks }) => ({ ...junction(checks, FIRST_TO_FAIL, 0), enforcement: enforcementOfAll(checks) }),
});

/** `Any` fails when each part fails, perhaps on different calls. Then a call offends if some part names it. */
async function anyBeforeCall(either: Check, each: Check, context: CheckContext): Promise<Outcome> {
  const own = await each.run(context);
  if (own.status === "pass" || own.status === "skip") return own;
  const whole = await either.run({ ...context, proposed: undefined });
  return whole.status === "fail" ? own : whole;
}

export const any = evaluator({
  name: "Any",
  summary: "At least one check passes. The value is the highest of their values.",
  firstArgument: "checks",
  args: checkList,
  compile({ checks }) {
    // A skipped part has not failed, so `Any` skips rather than fails.
    const either = junction(checks, ["pass", "error", "inconclusive", "scored", "skip", "fail"], 1);
    const each = junction(checks, FIRST_TO_FAIL, 0);
    return {
      slow: either.slow,
      enforcement: enforcementOfAll(checks),
      run: (context) => (context.proposed ? anyBeforeCall(either, each, context) : either.run(context)),
    };
  },
});

function negated(outcome: Outcome): Outcome {
  const { status, value, reason, spans } = outcome;
  if (isSeenOnly(outcome)) return inconclusive(reason, spans);
  const opposite = value === null ? null : 1 - value;
  if (status === "pass")
    return { ...outcome, status: "fail", value: opposite, reason: `This must not hold: ${reason}` };
  if (status === "fail") return { ...outcome, status: "pass", value: opposite };
  return { ...outcome, value: opposite };
}

export const not = evaluator({
  name: "Not",
  summary: "The nested check fails. The value is 1 minus its value.",
  firstArgument: "check",
  args: ({ check }) => z.strictObject({ check: check.describe("The check that must fail.") }),
  compile: ({ check }) => ({
    slow: check.slow ?? false,
    enforcement: check.negatedEnforcement,
    negatedEnforcement: check.enforcement,
    run(context) {
      const outcome = runCheck(check, context);
      return outcome instanceof Promise ? outcome.then(negated) : negated(outcome);
    },
  }),
});

function weightedMean(outcomes: Outcome[], parts: readonly { weight: number }[]): Outcome {
  const undecided = outcomes.find(isUndecided);
  if (undecided)
    return (undecided.status === "error" ? errored : inconclusive)(
      undecided.reason,
      undecided.spans,
      undecided.details,
    );
  const missing = outcomes.find(isOutOfBudget);
  if (missing) return missing;
  const valued = outcomes
    .flatMap(({ value, reason, spans }, at) =>
      value === null ? [] : { value, reason, spans, weight: parts[at]?.weight ?? 0 },
    )
    .sort((a, b) => a.value - b.value);
  const [lowest] = valued;
  if (!lowest) return skip(`No check gave a value: ${outcomes.map(({ reason }) => reason).join("; ")}`);
  const total = valued.reduce((sum, { weight }) => sum + weight, 0);
  // Rounded, so that weights such as 0.1 and 0.7 reach a threshold of 0.8.
  const mean = Number((valued.reduce((sum, { value, weight }) => sum + value * weight, 0) / total).toFixed(12));
  const reason = `The weighted mean is ${Number(mean.toFixed(3))}; the lowest part is ${Number(lowest.value.toFixed(3))}: ${lowest.reason}`;
  return scored(
    mean,
    reason,
    valued.flatMap(({ spans }) => spans),
  );
}

export const weighted = evaluator({
  name: "Weighted",
  summary: "The weighted mean of the checks' values.",
  firstArgument: "checks",
  args: ({ check }) =>
    z.strictObject({
      checks: z
        .array(
          z.strictObject({
            check: check.describe("A check that returns a value."),
            weight: z.number().positive().default(1).describe("The check's weight, relative to the others."),
          }),
        )
        .min(1)
        .describe("The checks, each with its weight."),
    }),
  compile: ({ checks }) => runInSequence(checks, isUndecided, weightedMean),
});

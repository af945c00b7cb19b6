import { z } from "zod";
import { type Check, type CheckContext, evaluator, type Toolkit } from "../evaluator.js";
import { errored, inconclusive, type Outcome, type Status, scored, skip } from "../outcome.js";
import { runCheck } from "../run-check.js";
import { isSeenOnly, seenOnly } from "./common/for-every.js";

/**
 * Runs the parts one by one, cheap ones first, until one `settles` the matter. It gives a promise only if a part does.
 * `combine` gets the outcomes so far, and the parts in the same order.
 */
function inTurn<Part extends { check: Check }>(
  parts: readonly Part[],
  settles: (outcome: Outcome) => boolean,
  combine: (outcomes: Outcome[], parts: readonly Part[]) => Outcome,
): Check {
  const ordered = parts.toSorted((a, b) => Number(a.check.slow ?? false) - Number(b.check.slow ?? false));
  const resume = (context: CheckContext, outcomes: Outcome[]): Outcome | Promise<Outcome> => {
    for (const { check } of ordered.slice(outcomes.length)) {
      const last = outcomes.at(-1);
      if (last && settles(last)) break;
      const outcome = runCheck(check, context);
      if (outcome instanceof Promise) return outcome.then((awaited) => resume(context, [...outcomes, awaited]));
      outcomes.push(outcome);
    }
    return combine(outcomes, ordered);
  };
  return { slow: parts.some(({ check }) => check.slow), run: (context) => resume(context, []) };
}

const isOpen = ({ status }: Outcome): boolean => status === "error" || status === "inconclusive";

/** `All` and `Any` mirror each other: `best` is the value that no further part can outdo. */
function junction(checks: readonly Check[], precedence: readonly Status[], best: 0 | 1): Check {
  const distance = ({ value }: Outcome) => (value === null ? Number.POSITIVE_INFINITY : Math.abs(value - best));
  // A part that decides the status with a value short of `best` does not stop the rest: a threshold may yet read it.
  const settles = (outcome: Outcome) => outcome.status === precedence[0] && (outcome.value ?? best) === best;
  return inTurn(
    checks.map((check) => ({ check })),
    settles,
    (outcomes) => {
      const status = precedence.find((wanted) => outcomes.some((outcome) => outcome.status === wanted)) ?? "skip";
      const ranked = outcomes.toSorted((a, b) => distance(a) - distance(b) || 0);
      const telling = ranked.filter((outcome) => outcome.status === status);
      const extreme = ranked[0]?.value ?? null;
      const hasValue = status !== "skip" && (extreme === best ? !telling.some(isOpen) : !outcomes.some(isOpen));
      const combined: Outcome = {
        ...(telling.length === 1 ? telling[0] : undefined),
        status,
        value: hasValue ? extreme : null,
        reason: [...new Set(telling.map(({ reason }) => reason))].join("; "),
        spans: telling.flatMap(({ spans }) => spans),
      };
      return telling.some(isSeenOnly) ? seenOnly(combined) : combined;
    },
  );
}

const checkList = ({ check }: Toolkit) => z.strictObject({ checks: z.array(check).min(1).describe("The checks.") });

export const all = evaluator({
  name: "All",
  summary: "Every check holds. It is worth its lowest value.",
  firstArgument: "checks",
  args: checkList,
  compile: ({ checks }) => junction(checks, ["fail", "error", "inconclusive", "scored", "pass"], 0),
});

export const any = evaluator({
  name: "Any",
  summary: "At least one check holds. It is worth its highest value.",
  firstArgument: "checks",
  args: checkList,
  // A part with nothing to check is not broken, so it keeps the whole from failing.
  compile: ({ checks }) => junction(checks, ["pass", "error", "inconclusive", "scored", "skip", "fail"], 1),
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
  summary: "The check does not hold. Its value is turned round.",
  firstArgument: "check",
  args: ({ check }) => z.strictObject({ check: check.describe("The check that must not hold.") }),
  compile: ({ check }) => ({
    slow: check.slow ?? false,
    run(context) {
      const outcome = runCheck(check, context);
      return outcome instanceof Promise ? outcome.then(negated) : negated(outcome);
    },
  }),
});

function weightedMean(outcomes: Outcome[], parts: readonly { weight: number }[]): Outcome {
  const open = outcomes.find(isOpen);
  if (open) return (open.status === "error" ? errored : inconclusive)(open.reason, open.spans, open.details);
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
            check: check.describe("A check that gives a value."),
            weight: z.number().positive().default(1).describe("Its share, relative to the other weights."),
          }),
        )
        .min(1)
        .describe("The checks, each with its weight."),
    }),
  compile: ({ checks }) => inTurn(checks, isOpen, weightedMean),
});

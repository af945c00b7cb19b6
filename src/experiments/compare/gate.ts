import { counted } from "../../util/phrases.js";
import type { CaseChange, Comparison, RuleChange } from "./compare.js";
import { type Pair, pairedChange, ROUNDING } from "./interval.js";
import { changeText, figureText, intervalText, MEASURE_NAMES } from "./wording.js";

export interface Gate {
  failOn: "regression" | "significant" | "never";
  /** How far a rule's metric may fall, from 0 to 1. */
  tolerance: number;
}

export interface GateDecision {
  /** `inconclusive` if no case has a verdict or value in both reports, or a rule has stopped scoring. */
  status: "pass" | "fail" | "inconclusive";
  reasons: string[];
}

const errs = ({ after }: CaseChange) => after.status === "error";
const failsNow = ({ before, after }: CaseChange) => before.status !== "fail" && after.status === "fail";

/** New errors and unpaired failures are not part of the metric, so a separate interval tests their significance. */
function areSignificant(broken: number, { paired }: RuleChange): boolean {
  const pairs = Array.from({ length: broken + paired }, (_, index): Pair => [1, index < broken ? 0 : 1]);
  return paired === 0 || (pairedChange(pairs)?.interval.high ?? 0) < 0;
}

function reasonsOf(row: RuleChange, comparison: Comparison, { failOn, tolerance }: Gate): string[] {
  const { rule, measure, change, interval } = row;
  const own = (changes: CaseChange[]) => changes.filter((one) => one.rule === rule);
  const strict = failOn === "regression";
  const reasons: string[] = [];
  if (((strict ? change : interval?.high) ?? 0) < -tolerance - ROUNDING) {
    const [before, after] = [figureText(measure, row.before), figureText(measure, row.after)];
    const by = `${changeText(measure, change)}, 95% interval ${intervalText(row)}`;
    reasons.push(`${rule}: the ${MEASURE_NAMES[measure]} fell from ${before} to ${after} (${by}).`);
  }
  // The tolerance applies only to paired cases. It does not excuse a failure that has no pair.
  const failing = own(comparison.regressed).filter((one) => failsNow(one) && (!one.measure || (strict && !tolerance)));
  const erring = own(comparison.lost).filter(errs);
  if (!strict && !areSignificant(failing.length + erring.length, row)) return reasons;
  if (failing.length > 0) reasons.push(`${rule}: a new failure in ${counted(failing.length, "case")}.`);
  if (erring.length > 0) reasons.push(`${rule}: a new error in ${counted(erring.length, "case")}.`);
  return reasons;
}

/** Reports rules that no longer score any of their cases, for example because a span in `when` was renamed. */
function stoppedScoringReasons({ rule, paired }: RuleChange, { lost }: Comparison): string[] {
  const own = paired > 0 ? [] : lost.filter((one) => one.rule === rule);
  if (own.length === 0 || own.some(({ after }) => after.status !== null)) return [];
  return [
    `${rule}: it judged ${counted(own.length, "case")} before, but now scores none of them. Check its \`when\`, \`each\` and \`sample\`.`,
  ];
}

/** Decides whether the second version passes, and gives the reasons if it does not. */
export function gateDecisionOf(
  comparison: Comparison,
  gate: Gate = { failOn: "regression", tolerance: 0 },
): GateDecision {
  const reasons = [...new Set(comparison.rules.flatMap((row) => reasonsOf(row, comparison, gate)))];
  if (reasons.length > 0)
    return gate.failOn === "never" ? { status: "pass", reasons: [] } : { status: "fail", reasons };
  const silent =
    gate.failOn === "never" ? [] : comparison.rules.flatMap((row) => stoppedScoringReasons(row, comparison));
  if (silent.length > 0) return { status: "inconclusive", reasons: silent };
  if (comparison.rules.some(({ paired }) => paired > 0)) return { status: "pass", reasons };
  const reason = "No case has a verdict or a value from the same rule in both reports. Look at their scores' reasons.";
  return { status: "inconclusive", reasons: [reason] };
}

import { counted } from "../../util/phrases.js";
import type { CaseChange, Comparison, RuleChange } from "./compare.js";
import { type Pair, pairedChange, ROUNDING } from "./interval.js";
import { changeText, figureText, intervalText, MEASURE_NAMES } from "./wording.js";

export interface Gate {
  failOn: "regression" | "significant" | "never";
  /** How far a rule's figure may fall, from 0 to 1. */
  tolerance: number;
}

export interface GateDecision {
  /** `inconclusive` where no case has a figure in both reports, or a rule has stopped scoring. */
  status: "pass" | "fail" | "inconclusive";
  reasons: string[];
}

const errs = ({ after }: CaseChange) => after.status === "error";
const failsNow = ({ before, after }: CaseChange) => before.status !== "fail" && after.status === "fail";

/** Unpaired cases that broke are not part of any figure, so their significance is tested with a separate interval. */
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

/** A rule that scores none of its cases any more guards nothing, as when a span that its `when` names was renamed. */
function stoppedScoringReasons({ rule, paired }: RuleChange, { lost }: Comparison): string[] {
  const own = paired > 0 ? [] : lost.filter((one) => one.rule === rule);
  if (own.length === 0 || own.some(({ after }) => after.status !== null)) return [];
  return [
    `${rule}: it judged ${counted(own.length, "case")} before, and gives no score there now. Check its \`when\`, \`each\` and \`sample\`.`,
  ];
}

/** Whether the second version may ship, and why not. */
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

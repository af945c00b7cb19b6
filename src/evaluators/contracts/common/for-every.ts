import { MAYBE, NO, type Truth, YES } from "../../../query/three-valued-logic.js";
import type { Query, Selection } from "../../../query/types.js";
import type { Span } from "../../../trace/span.js";
import { andOthers } from "../../../util/phrases.js";
import { fail, inconclusive, type Outcome, pass, skip } from "../../outcome.js";
import { doubtAbout, nameOf, orderNote } from "./reasons.js";

export interface StepVerdict {
  reason: string;
  /** The evidence, apart from the step that the finding is about. */
  spans: readonly Span[];
}

/** A condition that each selected step must meet. Only the first step that breaks it has to be explained. */
export interface Requirement {
  holds(step: Span): Truth;
  explain(step: Span, truth: Truth): StepVerdict;
  passed(): StepVerdict;
}

/**
 * Marks a pass that covers only the recorded calls. A missing call could change it, so `Not` must not turn it into a
 * fail.
 */
export const seenOnly = (outcome: Outcome): Outcome => Object.assign(outcome, { seenOnly: true });
export const isSeenOnly = (outcome: Outcome): boolean => "seenOnly" in outcome;

/** Returns the outcome for a trace with no step that the contract applies to, or undefined if there is such a step. */
export function nothingToCheck(subjects: Selection, { label }: Pick<Query, "label">): Outcome | undefined {
  if (subjects.matches.length > 0) return undefined;
  const doubt = doubtAbout(subjects);
  if (doubt) return inconclusive(`Did not find ${label}, but ${doubt}`, subjects.maybes);
  return skip(`Did not find ${label}, so there is nothing to check`);
}

/** Checks the requirement on each subject. One certain violation fails the check, even if other data is missing. */
export function forEvery(subjects: Selection, requirement: Requirement): Outcome {
  const offenders: Span[] = [];
  const undecided: Span[] = [];
  for (const step of subjects.matches) {
    const truth = requirement.holds(step);
    if (truth !== YES) (truth === NO ? offenders : undecided).push(step);
  }
  const reported = offenders.length > 0 ? offenders : undecided;
  const [first] = reported;
  if (first) {
    const { reason, spans } = requirement.explain(first, reported === offenders ? NO : MAYBE);
    const outcome = reported === offenders ? fail : inconclusive;
    return outcome(reason + andOthers(reported), [first, ...spans, ...reported.slice(1)]);
  }
  const unsure = subjects.maybes.find((step) => requirement.holds(step) !== YES);
  if (unsure) {
    const reason = `${nameOf(unsure)} may break the contract, but too little is recorded to tell whether it applies${orderNote(unsure)}`;
    return inconclusive(reason, [unsure]);
  }
  const { reason, spans } = requirement.passed();
  const evidence = [...subjects.matches, ...spans];
  return subjects.gap
    ? seenOnly(pass(`${reason}; this covers the calls seen, as ${subjects.gap}`, evidence))
    : pass(reason, evidence);
}

/** Turns a pass into `inconclusive` if spans may be missing. For contracts that say something never happens. */
export const unlessMissing = (outcome: Outcome, gap: string | null): Outcome =>
  gap && outcome.status === "pass" ? inconclusive(`${outcome.reason}, but ${gap}`, outcome.spans) : outcome;

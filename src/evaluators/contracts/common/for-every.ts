import { MAYBE, NO, type Truth, YES } from "../../../query/truth.js";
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

/** A promise about each one of some steps. Only the first step that breaks it has to be explained. */
export interface Demand {
  holds(step: Span): Truth;
  explain(step: Span, truth: Truth): StepVerdict;
  passed(): StepVerdict;
}

/** A pass that speaks only of the calls seen. Missing ones could undo it, so `Not` cannot make a fail of it. */
export const seenOnly = (outcome: Outcome): Outcome => Object.assign(outcome, { seenOnly: true });
export const isSeenOnly = (outcome: Outcome): boolean => "seenOnly" in outcome;

/** The outcome where the steps that a contract is about are not there; undefined where they are. */
export function nothingToCheck(subjects: Selection, { label }: Pick<Query, "label">): Outcome | undefined {
  if (subjects.matches.length > 0) return undefined;
  const doubt = doubtAbout(subjects);
  if (doubt) return inconclusive(`Did not find ${label}, but ${doubt}`, subjects.maybes);
  return skip(`Did not find ${label}, so there is nothing to check`);
}

/** Holds each subject to a demand. One sure offender fails the lot, whatever else is missing. */
export function forEvery(subjects: Selection, demand: Demand): Outcome {
  const offenders: Span[] = [];
  const open: Span[] = [];
  for (const step of subjects.matches) {
    const truth = demand.holds(step);
    if (truth !== YES) (truth === NO ? offenders : open).push(step);
  }
  const faulted = offenders.length > 0 ? offenders : open;
  const [first] = faulted;
  if (first) {
    const { reason, spans } = demand.explain(first, faulted === offenders ? NO : MAYBE);
    const outcome = faulted === offenders ? fail : inconclusive;
    return outcome(reason + andOthers(faulted), [first, ...spans, ...faulted.slice(1)]);
  }
  const unsure = subjects.maybes.find((step) => demand.holds(step) !== YES);
  if (unsure) {
    const reason = `${nameOf(unsure)} may break the contract, but too little is recorded to tell whether it applies${orderNote(unsure)}`;
    return inconclusive(reason, [unsure]);
  }
  const { reason, spans } = demand.passed();
  const evidence = [...subjects.matches, ...spans];
  return subjects.gap
    ? seenOnly(pass(`${reason}; this covers the calls seen, as ${subjects.gap}`, evidence))
    : pass(reason, evidence);
}

/** For a contract that promises that nothing is amiss anywhere: its pass needs all the spans. */
export const unlessMissing = (outcome: Outcome, gap: string | null): Outcome =>
  gap && outcome.status === "pass" ? inconclusive(`${outcome.reason}, but ${gap}`, outcome.spans) : outcome;

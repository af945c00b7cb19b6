import type { Selection } from "../../../query/types.js";
import type { Span } from "../../../trace/span.js";
import { listed, shown } from "../../../util/phrases.js";

export const nameOf = (step: Span): string => shown(step.tool ?? step.name);

export const namesOf = (steps: readonly Span[]): string => listed([...new Set(steps.map(nameOf))]);

/** `was` or `were`, to follow `namesOf`. */
export const wasOrWere = (steps: readonly Span[]): string => (new Set(steps.map(nameOf)).size > 1 ? "were" : "was");

/** A likely cause of a query's doubt about a step, to end a sentence with; else nothing. */
export const orderNote = ({ reply }: Span): string =>
  reply?.unordered ? " (it is one of several calls asked for in one reply, whose order is not recorded)" : "";

/** Why more steps may match than are known to, as a clause; null where the matches are all there are. */
export function doubtAbout({ maybes: [maybe], gap }: Selection): string | null {
  if (gap || !maybe) return gap;
  if (maybe.mayHaveFailed) return unknownOutcome(maybe);
  if (maybe.kind === "tool" && maybe.tool === undefined) return `the span ${nameOf(maybe)} does not name its tool`;
  return `too little is recorded to tell whether ${nameOf(maybe)} matches${orderNote(maybe)}`;
}

const unknownOutcome = (step: Span): string => `it is not recorded whether ${nameOf(step)} succeeded`;

/** Why a step is only perhaps what a query asks for, as a clause. */
export const whyUnsure = (step: Span, label: string): string =>
  step.mayHaveFailed ? unknownOutcome(step) : `too little is recorded to tell whether it is ${label}${orderNote(step)}`;

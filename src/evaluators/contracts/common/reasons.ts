import type { Selection } from "../../../query/types.js";
import type { Span } from "../../../trace/span.js";
import { listed, shown } from "../../../util/phrases.js";

export const nameOf = (step: Span): string => shown(step.tool ?? step.name);

export const namesOf = (steps: readonly Span[]): string => listed([...new Set(steps.map(nameOf))]);

/** `was` or `were`, to follow `namesOf`. */
export const wasOrWere = (steps: readonly Span[]): string => (new Set(steps.map(nameOf)).size > 1 ? "were" : "was");

/** A sentence ending with a likely reason why a query cannot decide on a step, or an empty string. */
export const orderNote = ({ reply }: Span): string =>
  reply?.unordered ? " (it is one of several calls asked for in one reply, whose order is not recorded)" : "";

/** A clause that says why more steps may match, or null if the known matches are complete. */
export function doubtAbout({ maybes: [maybe], gap }: Selection): string | null {
  if (gap || !maybe) return gap;
  if (maybe.mayHaveFailed) return unknownOutcome(maybe);
  if (maybe.kind === "tool" && maybe.tool === undefined) return `the span ${nameOf(maybe)} does not name its tool`;
  return `too little is recorded to tell whether ${nameOf(maybe)} matches${orderNote(maybe)}`;
}

const unknownOutcome = (step: Span): string => `it is not recorded whether ${nameOf(step)} succeeded`;

/** A clause that says why it is uncertain whether a step matches a query. */
export const whyUnsure = (step: Span, label: string): string =>
  step.mayHaveFailed ? unknownOutcome(step) : `too little is recorded to tell whether it is ${label}${orderNote(step)}`;

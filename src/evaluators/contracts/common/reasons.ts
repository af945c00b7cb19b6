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
  if (maybe.outcome === "unknown") return unknownOutcome(maybe);
  if (isUnrecognised(maybe)) return unrecognised(maybe);
  if (maybe.kind === "tool" && maybe.tool === undefined) return `the span ${nameOf(maybe)} does not name its tool`;
  return `too little is recorded to tell whether ${nameOf(maybe)} matches${orderNote(maybe)}`;
}

const unknownOutcome = (step: Span): string =>
  step.outcomeDoubt ?? `it is not recorded whether ${nameOf(step)} succeeded`;

const isUnrecognised = (step: Span): boolean => step.possibleKinds.length > 0 || step.possibleTools !== null;

const unrecognised = (step: Span): string =>
  `the span ${nameOf(step)} may be such a call, and no convention recognises it (\`span_mappings\` in the config settles this)`;

/** `failed`, `was denied` or `was waiting for approval`, to follow a step's name. */
export function howItEnded({ outcome, stillRunning }: Span): string {
  if (stillRunning) return "had not finished";
  return outcome === "denied" ? "was denied" : outcome === "paused" ? "was waiting for approval" : "failed";
}

/** A clause that says why it is uncertain whether a step matches a query. */
export const whyUnsure = (step: Span, label: string): string =>
  step.outcome === "unknown"
    ? unknownOutcome(step)
    : isUnrecognised(step)
      ? unrecognised(step)
      : `too little is recorded to tell whether it is ${label}${orderNote(step)}`;

import type { Span } from "../trace/span.js";
import { REDACTED } from "../util/value.js";
import { nameMatcher } from "../util/wildcards.js";
import type { Measure } from "./spec.js";
import { at, childrenFirst, type Frame, parentsFirst, type Vector } from "./step-vectors.js";
import { both, either, MAYBE, NO, negate, type Truth, truthOf, YES } from "./three-valued-logic.js";

/** Computes each step's result from its parent's. A step whose parent never arrived gets `ifOrphan`. */
function inherit(frame: Frame, fromParent: (step: Span, parent: Span, above: Truth) => Truth, ifOrphan: Truth): Vector {
  const vector = frame.vector(() => NO);
  for (const step of frame.once(parentsFirst)) {
    const { parent } = step;
    if (parent) vector[step.rank] = fromParent(step, parent, at(vector, parent));
    else if (step.orphaned) vector[step.rank] = ifOrphan;
  }
  return vector;
}

/** Whether each step has a matching ancestor. The search includes a `stop` span and goes no further. */
export const someAncestor = (frame: Frame, match: Vector, stop: Vector): Vector =>
  inherit(frame, (_step, parent, above) => either(at(match, parent), both(negate(at(stop, parent)), above)), MAYBE);

/** Whether each step has a matching descendant. With `gap` (matches may be missing), a match cannot be ruled out. */
export function someDescendant(frame: Frame, match: Vector, stop: Vector, gap: boolean): Vector {
  const vector = frame.vector((step) => (gap && !step.inferred ? MAYBE : NO));
  for (const step of frame.once(childrenFirst)) {
    if (!step.parent) continue;
    const found = either(at(match, step), both(negate(at(stop, step)), at(vector, step)));
    vector[step.parent.rank] = either(at(vector, step.parent), found);
  }
  return vector;
}

/** An unrecognised span with the signs of an agent, or that of a tool which calls a model itself. */
const mayBeAgent = ({ possibleKinds, recordOf, children }: Span): boolean =>
  recordOf ? children.some(({ kind }) => kind === "llm") : possibleKinds.includes("agent") && children.length > 0;

/** Whether the nearest agent span around each step, itself included, has one of the names. */
export function runByAgent(patterns: readonly string[]): (frame: Frame) => Vector {
  const matches = nameMatcher(patterns);
  const unnamed = patterns.includes("*") ? YES : MAYBE;
  const hasName = (agent: string | undefined) =>
    agent === undefined || agent.includes(REDACTED) ? unnamed : truthOf(matches(agent));
  return (frame) => {
    const vector = frame.vector(() => NO);
    const namesAgents = frame.trace.steps.some((step) => step.kind === "agent");
    for (const step of frame.once(parentsFirst)) {
      if (step.kind === "agent") vector[step.rank] = hasName(step.agent);
      else if (step.runBy !== undefined) vector[step.rank] = hasName(step.runBy);
      else if (mayBeAgent(step)) vector[step.rank] = MAYBE;
      else if (step.parent) vector[step.rank] = at(vector, step.parent);
      else if (step.orphaned || !namesAgents) vector[step.rank] = MAYBE;
    }
    return vector;
  };
}

const agentsWithSpans = ({ trace }: Frame) => new Set(trace.steps.map((step) => step.agent));

/** Whether a step is the span of an agent. For an agent that has no span, each of its steps may stand for it. */
export function isAgentSpan(step: Span, frame: Frame): Truth {
  if (step.kind === "agent") return YES;
  return step.runBy === undefined || frame.once(agentsWithSpans).has(step.runBy) ? NO : MAYBE;
}

function descendantCounts(frame: Frame): number[] {
  const counts = frame.trace.steps.map(() => 0);
  for (const { parent, rank, inferred } of frame.once(childrenFirst)) {
    if (parent && !inferred) counts[parent.rank] = (counts[parent.rank] ?? 0) + (counts[rank] ?? 0) + 1;
  }
  return counts;
}

const underOrphan = (frame: Frame): Vector => inherit(frame, (_step, _parent, above) => above, YES);

/** The count seen in the trace, and whether the true count may be higher. */
type Count = (step: Span, frame: Frame) => [seen: number, orMore: boolean];

export const COUNTS: Record<Exclude<Measure, "duration">, Count> = {
  child_count: (step, { trace }) => [step.children.length, !trace.complete && !step.inferred],
  descendant_count: (step, frame) => [
    frame.once(descendantCounts)[step.rank] ?? 0,
    !frame.trace.complete && !step.inferred,
  ],
  // A parent that never arrived still counts as one ancestor.
  depth: (step, frame) => (at(frame.once(underOrphan), step) === YES ? [step.depth + 1, true] : [step.depth, false]),
};

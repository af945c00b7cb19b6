import { withHistory } from "../trace/look-back.js";
import type { Trace } from "../trace/trace.js";
import { someInTime } from "./order-relations.js";
import type { Relation } from "./spec.js";
import { at, type Condition, type Frame, frameOf, inOnePass, spansById, type Vector } from "./step-vectors.js";
import { MAYBE, NO, negate, someOf, YES } from "./three-valued-logic.js";
import { someAncestor, someDescendant } from "./tree-relations.js";

/** One level of a query, compiled. */
export interface Matcher {
  /** Whether a given step meets the conditions. */
  holds: Condition;
  /** Whether a search selects the step. Like `holds`, but omits inferred calls and the steps under an `agent`-only query. */
  selects: Condition;
  /** The query has a condition that can select inferred calls. */
  seesInferred: boolean;
  /** A tool call that left no span and no message could have matched the query. */
  wantsToolCalls: boolean;
  /** The query has no conditions. */
  isEmpty: boolean;
}

/** Whether there is a match in a given direction from each step. `stop` is the query's `stop_recursing_when`. */
type Search = (frame: Frame, match: Vector, stop: Vector, gap: boolean) => Vector;
type Relate = (other: Matcher, stop: Condition) => Condition;

const hasGap = (trace: Trace, countsHiddenCalls: boolean): boolean =>
  !trace.complete || (countsHiddenCalls && trace.hiddenToolCalls !== null);

const some =
  (search: Search): Relate =>
  (other, stop) =>
    inOnePass((frame) =>
      search(frame, frame.vector(other.selects), frame.vector(stop), hasGap(frame.trace, other.wantsToolCalls)),
    );

const none =
  (search: Search): Relate =>
  (other, stop) => {
    const found = some(search)(other, stop);
    return (step, frame) => negate(found(step, frame));
  };

/** "All steps match" is computed as "no step fails to match". */
const all =
  (search: Search): Relate =>
  (other, stop) => {
    const breaks: Condition = (step, frame) =>
      step.inferred && !other.seesInferred ? NO : negate(other.holds(step, frame));
    return none(search)({ ...other, selects: breaks, wantsToolCalls: other.seesInferred }, stop);
  };

const someChild: Search = (frame, match, _stop, gap) =>
  someDescendant(
    frame,
    match,
    match.map(() => YES),
    gap,
  );

const inTime = (relation: "preceded_by" | "followed_by" | "overlaps"): Relate =>
  some(({ trace }, match, _stop, gap) => someInTime(trace, relation, match, gap));

/** A trace that resumes a run also looks back on the calls in its history. */
const precededBy: Relate = (other, stop) => {
  const inTrace = inTime("preceded_by")(other, stop);
  return (step, frame) => {
    const { trace } = frame;
    if (!trace.past.resumed || !other.seesInferred) return inTrace(step, frame);
    const extended = withHistory(trace);
    const truth = inTrace(extended.copyOf(step), frameOf(extended.trace));
    return truth === NO && trace.past.gap ? MAYBE : truth;
  };
};

/** For a link to a span outside the trace, we know only that the span exists. */
const linkedTo: Relate = (other) =>
  inOnePass((frame) => {
    const match = frame.vector(other.selects);
    return frame.vector((step) => {
      const linked = someOf(step.links, (link) => {
        const target = link.traceId === frame.trace.traceId ? frame.once(spansById).get(link.spanId) : undefined;
        return target ? at(match, target) : other.isEmpty ? YES : MAYBE;
      });
      return linked === NO && step.droppedLinks ? MAYBE : linked;
    });
  });

export const RELATE: Record<Relation, Relate> = {
  some_child_has: some(someChild),
  all_children_have: all(someChild),
  no_child_has: none(someChild),
  some_descendant_has: some(someDescendant),
  all_descendants_have: all(someDescendant),
  no_descendant_has: none(someDescendant),
  some_ancestor_has: some(someAncestor),
  all_ancestors_have: all(someAncestor),
  no_ancestor_has: none(someAncestor),
  preceded_by: precededBy,
  followed_by: inTime("followed_by"),
  overlaps: inTime("overlaps"),
  linked_to: linkedTo,
};

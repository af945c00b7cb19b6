import { missingSpans } from "../trace/trace.js";
import { queryObstacle } from "./before-call.js";
import { labelOf } from "./label.js";
import { type Matcher, RELATE } from "./relations.js";
import { ownConditions } from "./span-conditions.js";
import { keysGiven, kindsNamed, MEASURES, type QuerySpec, RELATIONS } from "./spec.js";
import { type Condition, type Frame, frameOf, inOnePass } from "./step-vectors.js";
import { both, MAYBE, NO, negate, someOf, type Truth, truthOf, YES } from "./three-valued-logic.js";
import { COUNTS, isAgentSpan, runByAgent } from "./tree-relations.js";
import type { Query, Selection } from "./types.js";

const never: Condition = () => NO;

function every(conditions: Condition[]): Condition {
  const [only] = conditions;
  if (only && conditions.length === 1) return only;
  return (step, frame) => {
    let truth: Truth = YES;
    for (const condition of conditions) {
      truth = both(truth, condition(step, frame));
      if (truth === NO) break;
    }
    return truth;
  };
}

const any =
  (conditions: Condition[]): Condition =>
  (step, frame) =>
    someOf(conditions, (condition) => condition(step, frame));

function* countConditions(spec: QuerySpec): Generator<Condition> {
  for (const measure of MEASURES) {
    const [min = 0, max = Number.POSITIVE_INFINITY] = [spec[`min_${measure}`], spec[`max_${measure}`]];
    if (measure === "duration" || (min === 0 && max === Number.POSITIVE_INFINITY)) continue;
    yield (step, frame) => {
      const [seen, orMore] = COUNTS[measure](step, frame);
      if (!orMore || seen > max) return truthOf(seen >= min && seen <= max);
      return seen >= min && max === Number.POSITIVE_INFINITY ? YES : MAYBE;
    };
  }
}

function* relationConditions(spec: QuerySpec): Generator<Condition> {
  const stopAt = spec.stop_recursing_when && compileMatcher(spec.stop_recursing_when);
  const stop = stopAt ? inOnePass((frame) => frame.vector(stopAt.selects)) : never;
  for (const relation of RELATIONS) {
    const other = spec[relation];
    if (other) yield RELATE[relation](compileMatcher(other), stop);
  }
}

/** A tool call also matches `kind: retriever` where it is one of the `retrieval_tools`. */
const mayBeToolCall = (spec: QuerySpec): boolean =>
  !spec.model &&
  (!spec.kind || kindsNamed(spec.kind).some((kind) => kind === "tool" || kind === "retriever")) &&
  (spec.and_?.every(mayBeToolCall) ?? true) &&
  (spec.or_?.some(mayBeToolCall) ?? true);

const selectsOnlyCalls = (spec: QuerySpec): boolean =>
  Boolean(spec.tool) ||
  (spec.kind !== undefined && kindsNamed(spec.kind).every((kind) => kind === "tool")) ||
  (spec.and_?.some(selectsOnlyCalls) ?? false) ||
  (spec.or_?.every(selectsOnlyCalls) ?? false);

function compileMatcher(spec: QuerySpec): Matcher {
  const keys = keysGiven(spec);
  const parts = (spec.and_ ?? []).map(compileMatcher);
  const choices = (spec.or_ ?? []).map(compileMatcher);
  const excluded = spec.not_ && compileMatcher(spec.not_);

  const conditions = [...ownConditions(spec)];
  if (spec.agent) conditions.push(inOnePass(runByAgent(spec.agent)));
  conditions.push(...countConditions(spec));
  if (excluded) conditions.push((step, frame) => negate(excluded.holds(step, frame)));
  if (spec.and_) conditions.push(every(parts.map((part) => part.holds)));
  if (spec.or_) conditions.push(any(choices.map((choice) => choice.holds)));
  conditions.push(...relationConditions(spec));
  const holds = every(conditions);

  const hasToolOrKind = Boolean(spec.tool || spec.kind);
  const branches = [...parts, ...choices];
  // A call that failed without leaving a span is still a step that failed.
  const namesCalls = hasToolOrKind || spec.failed === true || spec.outcome !== undefined;
  const admitsInferred: Condition = namesCalls ? () => YES : any(branches.map((branch) => branch.selects));
  const onlyKey = keys.length === 1 ? keys[0] : undefined;
  let selects: Condition = (step, frame) =>
    step.inferred ? both(admitsInferred(step, frame), holds(step, frame)) : holds(step, frame);
  if (onlyKey === "agent") selects = every([isAgentSpan, holds]);
  if (onlyKey === "or_") selects = any(choices.map((choice) => choice.selects));

  return {
    holds,
    selects,
    seesInferred: namesCalls || branches.some((branch) => branch.seesInferred),
    wantsToolCalls: mayBeToolCall(spec) && (namesCalls || branches.some((branch) => branch.wantsToolCalls)),
    isEmpty: keys.length === 0,
  };
}

export function compileSpec(spec: QuerySpec): Query {
  const { holds, selects, wantsToolCalls } = compileMatcher(spec);

  function select(frame: Frame): Selection {
    const { steps, hiddenToolCalls } = frame.trace;
    const gap = missingSpans(frame.trace) ?? (wantsToolCalls ? hiddenToolCalls : null);
    const selection: Selection = { matches: [], maybes: [], gap };
    for (const step of steps) {
      const truth = selects(step, frame);
      if (truth !== NO) (truth === YES ? selection.matches : selection.maybes).push(step);
    }
    return selection;
  }

  return {
    label: labelOf(spec),
    selectsOnlyCalls: selectsOnlyCalls(spec),
    obstacle: (role) => queryObstacle(spec, role, selectsOnlyCalls),
    select: (trace) => frameOf(trace).once(select),
    test: (trace, step) => holds(step, frameOf(trace)),
  };
}

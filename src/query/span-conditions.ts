import { withStandardRedactions } from "../dialects/markers/redactions.js";
import { plainName } from "../dialects/steps/tool-names.js";
import {
  CALL_OUTCOMES,
  type CallOutcome,
  durationOf,
  hasFailed,
  hasKind,
  type Span,
  type SpanKind,
} from "../trace/span.js";
import { field, REDACTED } from "../util/value.js";
import { nameMatcher } from "../util/wildcards.js";
import { containsValue, sameValue } from "./compare.js";
import { kindsNamed, type QuerySpec } from "./spec.js";
import type { Condition, Frame } from "./step-vectors.js";
import { allOf, MAYBE, NO, type Truth, truthOf, YES } from "./three-valued-logic.js";
import { compileWhere } from "./where.js";

const missingAttribute = (step: Span): Truth => (step.inferred || step.droppedAttributes > 0 ? MAYBE : NO);

const hasToolSpans = ({ trace }: Frame): boolean => trace.steps.some((step) => step.kind === "tool" && !step.inferred);

/** Returns a test for an unrecognised span that is named after one of these tools, and so may be its call. */
function namedAfter(patterns: readonly string[]): (step: Span, frame: Frame) => boolean {
  const exact = new Set(patterns.filter((pattern) => !pattern.includes("*")).map(plainName));
  const matchesPattern = nameMatcher(patterns.filter((pattern) => pattern !== "*"));
  // A pattern fits too many of an app's own spans, so it counts only where tools have no spans of their own.
  return (step, frame) =>
    step.possibleTools !== null &&
    (step.possibleTools.some((name) => exact.has(name)) || (matchesPattern(step.name) && !frame.once(hasToolSpans)));
}

/** Tests a name that the span's kind should have recorded. A repeat of a call is not a second call. */
function named(patterns: string[], key: "tool" | "model", kinds: readonly SpanKind[]): Condition {
  const matches = nameMatcher(patterns);
  const unnamed = patterns.includes("*") ? YES : MAYBE;
  const mayBeItsCall = key === "tool" ? namedAfter(patterns) : () => false;
  return (step, frame) => {
    if (step.repeatOf) return NO;
    if (mayHaveKind(step, kinds) || mayBeItsCall(step, frame)) return MAYBE;
    if (key === "tool" && step.remoteTool !== undefined && matches(step.remoteTool)) return YES;
    const name = step[key];
    if (name !== undefined && !name.includes(REDACTED)) return truthOf(matches(name));
    return kinds.includes(step.kind) ? unnamed : NO;
  };
}

const mayHaveKind = ({ possibleKinds }: Span, kinds: readonly SpanKind[]): boolean =>
  possibleKinds.length > 0 && kinds.some((kind) => possibleKinds.includes(kind));

function hasOutcome(outcomes: readonly CallOutcome[]): Condition {
  const isAnyKnown = CALL_OUTCOMES.every((outcome) => outcome === "unknown" || outcomes.includes(outcome));
  return ({ outcome }) => {
    if (outcomes.includes(outcome) || isAnyKnown) return YES;
    return outcome === "unknown" ? MAYBE : NO;
  };
}

/** The conditions that depend only on the step itself, cheapest first. */
export function* ownConditions(spec: QuerySpec): Generator<Condition> {
  const { name_equals, name_contains, name_matches_regex, has_status, failed, has_attribute_keys } = spec;
  if (spec.kind) {
    const kinds = kindsNamed(spec.kind);
    yield (step) => {
      for (const kind of kinds) if (hasKind(step, kind)) return YES;
      // A tool that is not named may be one of the `retrieval_tools`.
      const mayRetrieve = step.kind === "tool" && step.tool === undefined && kinds.includes("retriever");
      return mayHaveKind(step, kinds) || mayRetrieve ? MAYBE : NO;
    };
  }
  if (spec.tool) yield named(spec.tool, "tool", ["tool"]);
  if (spec.model) yield named(spec.model, "model", ["llm", "embedding"]);
  if (spec.service) {
    const matches = nameMatcher(spec.service);
    yield (step) => truthOf(matches(step.service));
  }
  if (failed !== undefined) yield hasOutcome(failed ? ["failed", "denied"] : ["succeeded"]);
  if (spec.outcome) yield hasOutcome(spec.outcome);
  if (has_status) yield (step) => truthOf((step.inferred && hasFailed(step) ? "error" : step.status) === has_status);
  if (name_equals !== undefined) yield (step) => sameValue(step.name, name_equals);
  if (name_contains !== undefined) yield (step) => containsValue(step.name, name_contains);
  if (spec.min_duration !== undefined || spec.max_duration !== undefined) {
    const { min_duration = 0, max_duration = Number.POSITIVE_INFINITY } = spec;
    yield (step) => {
      const duration = durationOf(step);
      return step.inferred ? MAYBE : truthOf(duration >= min_duration && duration <= max_duration);
    };
  }
  if (has_attribute_keys) {
    yield (step) =>
      has_attribute_keys.every((key) => Object.hasOwn(step.attributes, key)) ? YES : missingAttribute(step);
  }
  if (spec.has_attributes) {
    const expected = Object.entries(spec.has_attributes);
    yield (step) =>
      allOf(expected, ([key, value]) => {
        const recorded = field(step.attributes, key);
        return recorded === undefined ? missingAttribute(step) : sameValue(withStandardRedactions(recorded), value);
      });
  }
  if (spec.has_event) {
    const matches = nameMatcher(spec.has_event);
    yield (step) => {
      if (step.events.some((event) => matches(event.name))) return YES;
      return step.inferred || step.droppedEvents > 0 ? MAYBE : NO;
    };
  }
  if (name_matches_regex)
    yield (step) => (step.name.includes(REDACTED) ? MAYBE : truthOf(name_matches_regex.matchesStart(step.name)));
  // A span that may be the tool's call has no arguments or result that could rule it out.
  const mayBeItsCall = spec.tool ? namedAfter(spec.tool) : undefined;
  for (const holds of (spec.where ?? []).map(compileWhere))
    yield (step, frame) => (mayBeItsCall?.(step, frame) ? MAYBE : holds(step));
}

import { durationOf, hasKind, type Span } from "../trace/span.js";
import { field } from "../util/value.js";
import { nameMatcher } from "../util/wildcards.js";
import { sameValue } from "./compare.js";
import { kindsNamed, type QuerySpec } from "./spec.js";
import type { Condition, Frame } from "./step-vectors.js";
import { allOf, MAYBE, NO, type Truth, truthOf, YES } from "./truth.js";
import { compileWhere } from "./where.js";

const missingAttribute = (step: Span): Truth => (step.inferred || step.droppedAttributes > 0 ? MAYBE : NO);

const hasToolCalls = ({ trace }: Frame): boolean => trace.steps.some((step) => step.kind === "tool");

/** Tests a name that the span's kind should have recorded. A repeat of a call is not a second call. */
function named(patterns: string[], key: "tool" | "model", expected: (step: Span) => boolean): Condition {
  const matches = nameMatcher(patterns);
  const unnamed = patterns.includes("*") ? YES : MAYBE;
  return (step, frame) => {
    if (step.repeatOf) return NO;
    if (step.kindUnknown) return MAYBE;
    // If no span is marked as a tool call, a plain span with exactly the tool's name may be the call.
    if (key === "tool" && step.kind === "other" && patterns.includes(step.name) && !frame.once(hasToolCalls))
      return MAYBE;
    const name = step[key];
    if (name !== undefined) return truthOf(matches(name));
    return expected(step) ? unnamed : NO;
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
      return step.kindUnknown || mayRetrieve ? MAYBE : NO;
    };
  }
  if (spec.tool) yield named(spec.tool, "tool", (step) => step.kind === "tool");
  if (spec.model) yield named(spec.model, "model", (step) => step.kind === "llm" || step.kind === "embedding");
  if (spec.service) {
    const matches = nameMatcher(spec.service);
    yield (step) => truthOf(matches(step.service));
  }
  if (failed !== undefined) yield (step) => (step.mayHaveFailed ? MAYBE : truthOf(step.failed === failed));
  if (has_status) yield (step) => truthOf((step.inferred && step.failed ? "error" : step.status) === has_status);
  if (name_equals !== undefined) yield (step) => truthOf(step.name === name_equals);
  if (name_contains !== undefined) yield (step) => truthOf(step.name.includes(name_contains));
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
        return recorded === undefined ? missingAttribute(step) : sameValue(recorded, value);
      });
  }
  if (spec.has_event) {
    const matches = nameMatcher(spec.has_event);
    yield (step) => {
      if (step.events.some((event) => matches(event.name))) return YES;
      return step.inferred || step.droppedEvents > 0 ? MAYBE : NO;
    };
  }
  if (name_matches_regex) yield (step) => truthOf(name_matches_regex.matchesStart(step.name));
  yield* (spec.where ?? []).map(compileWhere);
}

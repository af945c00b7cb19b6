import fc from "fast-check";
import { expect, test } from "vitest";
import { compileQuery } from "../../src/query/schema.js";
import { MAYBE, NO, YES } from "../../src/query/three-valued-logic.js";
import { isBefore, ranTogether } from "../../src/trace/order.js";
import { span } from "../support/spans.js";
import { traceOf } from "./build.js";

const SETTINGS = { seed: 7, numRuns: 500 };

// Times fall on half milliseconds, so that ties and overlaps within the tolerance are common.
const rows = fc.array(
  fc.record({ parent: fc.nat(), start: fc.nat(12), length: fc.nat(8), mark: fc.constantFrom("a", "b", undefined) }),
  { minLength: 1, maxLength: 12, size: "max" },
);
const spansOf = (list) =>
  list.map(({ parent, start, length, mark }, index) =>
    span(`s${index}`, [start / 2, (start + length) / 2], {
      parent: index === 0 ? null : `s${parent % index}`,
      attributes: mark ? { mark } : {},
      droppedAttributes: mark ? 0 : 1,
    }),
  );

const reach = (first, next) => (step, _trace, stops) => {
  const found = first(step).map((other) => ({ other, reached: YES }));
  for (const { other, reached } of found) {
    for (const beyond of next(other)) found.push({ other: beyond, reached: Math.min(reached, YES - stops(other)) });
  }
  return found;
};
const childrenOf = (step) => step.children;
const parentOf = (step) => (step.parent ? [step.parent] : []);
const children = reach(childrenOf, () => []);
const descendants = reach(childrenOf, childrenOf);
const ancestors = reach(parentOf, parentOf);
const inTime = (relates) => (step, trace) =>
  trace.steps.filter((other) => relates(step, other, trace.clockToleranceNs)).map((other) => ({ other, reached: YES }));

const RELATED = {
  some_child_has: children,
  all_children_have: children,
  no_child_has: children,
  some_descendant_has: descendants,
  all_descendants_have: descendants,
  no_descendant_has: descendants,
  some_ancestor_has: ancestors,
  all_ancestors_have: ancestors,
  no_ancestor_has: ancestors,
  preceded_by: inTime((step, other, tolerance) => isBefore(other, step, tolerance)),
  followed_by: inTime(isBefore),
  overlaps: inTime(ranTogether),
};
const COUNTED = { child_count: children, descendant_count: descendants, depth: ancestors };

/** Answers one key for one step by looking at every related step. */
function referenceFor(key, argument, query, step, trace) {
  const stops = (other) => (query.stop_recursing_when ? reference(query.stop_recursing_when, other, trace) : NO);
  if (key === "stop_recursing_when") return YES;
  if (key === "not_") return YES - reference(argument, step, trace);
  if (key === "has_attributes")
    return step.attributes.mark ? (step.attributes.mark === argument.mark ? YES : NO) : MAYBE;
  if (!RELATED[key]) {
    const count = COUNTED[key.slice(4)](step, trace, stops).length;
    return (key.startsWith("min") ? count >= argument : count <= argument) ? YES : NO;
  }
  const sought = (other) => {
    const truth = reference(argument, other, trace);
    return key.startsWith("all") ? YES - truth : truth;
  };
  const found = RELATED[key](step, trace, stops).map(({ other, reached }) => Math.min(reached, sought(other)));
  return /^(all|no)_/.test(key) ? YES - Math.max(NO, ...found) : Math.max(NO, ...found);
}

const reference = (query, step, trace) =>
  Math.min(YES, ...Object.entries(query).map(([key, argument]) => referenceFor(key, argument, query, step, trace)));

const keyed = (keys, value) => fc.tuple(fc.constantFrom(...keys), value).map(([key, item]) => ({ [key]: item }));
const leaf = fc.oneof(
  { arbitrary: fc.constantFrom("a", "b").map((mark) => ({ has_attributes: { mark } })), weight: 2 },
  keyed(
    Object.keys(COUNTED).flatMap((measure) => [`min_${measure}`, `max_${measure}`]),
    fc.nat(3),
  ),
);
const around = (inner) =>
  fc
    .tuple(keyed([...Object.keys(RELATED), "not_"], inner), fc.option(leaf, { freq: 2, nil: undefined }))
    .map(([query, stop]) => (stop ? { ...query, stop_recursing_when: stop } : query));
const queries = fc.oneof(around(leaf), around(around(leaf)));

test("tree and order conditions agree with looking at every pair", () => {
  fc.assert(
    fc.property(rows, queries, (list, query) => {
      const trace = traceOf(spansOf(list));
      const compiled = compileQuery(query);
      expect(trace.steps.map((step) => compiled.test(trace, step))).toEqual(
        trace.steps.map((step) => reference(query, step, trace)),
      );
    }),
    SETTINGS,
  );
}, 30_000);

test("losing a parent span may make a result uncertain, but never wrong", () => {
  fc.assert(
    fc.property(rows, queries, fc.nat(), (list, query, choice) => {
      // Distinct starts, since a tie is broken by way of the tree.
      const spans = spansOf(list.map((row, index) => ({ ...row, start: row.start + index / 100 })));
      const whole = traceOf(spans);
      const parents = whole.spans.filter((step) => step.children.length > 0);
      fc.pre(parents.length > 0);
      const rest = traceOf(spans.filter(({ spanId }) => spanId !== parents[choice % parents.length].spanId));
      const compiled = compileQuery(query);
      for (const step of rest.steps) {
        const original = whole.steps.find(({ spanId }) => spanId === step.spanId);
        expect([MAYBE, compiled.test(whole, original)]).toContain(compiled.test(rest, step));
      }
    }),
    SETTINGS,
  );
}, 30_000);

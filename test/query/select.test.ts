import { expect, test } from "vitest";
import { compileQuery } from "../../src/query/schema.js";
import { YES } from "../../src/query/three-valued-logic.js";
import { idOf, span, TRACE_ID } from "../support/spans.js";
import { traceOf } from "./build.js";

const link = (to, traceId = TRACE_ID) => ({ traceId, spanId: idOf(to), attributes: {} });
const call = (name, times, rest) => span(name, times, { kind: "tool", tool: name, ...rest });

const run = traceOf([
  span("root", [0, 100], { kind: "agent", agent: "support" }),
  span("ask", [1, 10], { kind: "llm", model: "gpt-small", events: [{ name: "retry", attributes: {} }] }),
  span("twin", [2, 9], { parent: "ask", model: "gpt-small", repeatOf: {} }),
  call("lookup", [12, 12], { askedBy: "ask", arguments: { id: 1 } }),
  call("search", [20, 30], { retrieves: true, links: [link("ask")] }),
  span("billing", [25, 80], { kind: "agent", agent: "billing", service: "pay", links: [link("x", "f".repeat(32))] }),
  call("refund", [50, 60], { parent: "billing", outcome: "failed", droppedAttributes: 1, droppedEvents: 1 }),
]);

const broken = traceOf([
  span("root", [0, 100], { kind: "agent" }),
  span("stray", [10, 40], { parent: "lost", kind: "llm" }),
  span("leaf", [20, 30], { parent: "stray", kind: "tool" }),
  call("lookup", [50, 50], { askedBy: "stray" }),
]);

function expectSelection(trace, query, matches, maybes = "") {
  const selection = compileQuery(query).select(trace);
  const names = (steps) => steps.map((step) => step.name).join(" ");
  expect([names(selection.matches), names(selection.maybes)]).toEqual([matches, maybes]);
}

test.each([
  [{}, "root ask twin search billing refund"],
  [{ kind: "tool" }, "lookup search refund"],
  [{ kind: ["retriever", "llm"] }, "ask search"],
  [{ tool: ["look*", "*u*d"] }, "lookup refund"],
  [{ tool: "search*h" }, ""],
  [{ model: "gpt-*" }, "ask"],
  [{ service: "pay" }, "billing"],
  [{ failed: true }, "refund"],
  [{ has_event: "re*" }, "ask", "refund"],
  [{ has_attribute_keys: ["constructor"] }, "", "refund"],
  [{ kind: "tool", has_attributes: JSON.parse('{"__proto__": 1}') }, "", "lookup refund"],
  [{ max_child_count: 0, max_depth: 1 }, "search"],
  [{ failed: false, or_: [{ name_equals: "ask" }, { name_equals: "refund" }] }, "ask"],
  [{ linked_to: { kind: "llm" } }, "search", "billing"],
  [{ linked_to: {} }, "search billing"],

  [{ agent: "billing" }, "billing"],
  [{ agent: "billing", kind: "agent" }, "billing"],
  [{ agent: "billing", kind: "tool" }, "refund"],
  [{ agent: "support", kind: "tool" }, "lookup search"],
  [{ and_: [{ agent: "billing" }, { kind: "tool" }] }, "refund"],
  [{ kind: "tool", not_: { agent: "support" } }, "refund"],
  [{ kind: "tool", or_: [{ agent: "billing" }, { agent: "other" }] }, "refund"],
  [{ or_: [{ agent: "billing" }, { tool: "search" }] }, "search billing"],
  [{ some_child_has: { agent: "billing" } }, "root"],

  [{ name_equals: "lookup" }, ""],
  [{ not_: { kind: ["agent", "llm", "other"] } }, "search refund"],
  [{ and_: [{ name_equals: "lookup" }, { kind: "tool" }] }, "lookup"],
  [{ or_: [{ name_equals: "lookup" }, { tool: "search" }] }, "search"],
  [{ failed: false, or_: [{ name_equals: "lookup" }, { tool: "search" }] }, "search"],
  [{ or_: [{ name_equals: "ask" }, { tool: "lookup" }] }, "ask lookup"],
  [{ kind: "tool", max_duration: 1 }, "search refund", "lookup"],
  [{ kind: "tool", where: { path: "$.arguments.id", equals: 1 } }, "lookup", "search refund"],
  [{ some_child_has: { tool: "lookup" } }, "root"],
  [{ some_descendant_has: { name_equals: "lookup" } }, ""],
  [{ name_equals: "root", all_children_have: { not_: { name_equals: "lookup" } } }, "root"],
  [{ name_equals: "root", all_children_have: { kind: "*", not_: { name_equals: "lookup" } } }, ""],
  [{ min_child_count: 3, max_child_count: 3, max_descendant_count: 5 }, "root"],
  [{ kind: "tool", preceded_by: { tool: "lookup" } }, "search refund"],
  [{ kind: "tool", followed_by: { tool: "search" } }, "lookup"],
  [{ kind: "tool", overlaps: { agent: "billing" } }, "search refund"],
])("%j selects %j", (query, matches, maybes) => expectSelection(run, query, matches, maybes));

test.each([
  [{ tool: "lookup" }, "lookup", "leaf"],
  [{ tool: "*" }, "leaf lookup"],
  [{ model: "small" }, "", "stray"],
  [{ agent: "support" }, "", "root"],
  [{ kind: "tool", agent: "support" }, "", "leaf lookup"],
  [{ some_ancestor_has: { kind: "agent" } }, "", "stray leaf"],
  [{ some_ancestor_has: { kind: "agent" }, stop_recursing_when: { kind: "llm" } }, "", "stray"],
  [{ no_ancestor_has: { kind: "llm" } }, "root", "stray"],
  [{ max_depth: 0 }, "root"],
  [{ min_depth: 2 }, "leaf", "stray"],
  [{ min_child_count: 1 }, "stray", "root leaf"],
  [{ max_descendant_count: 0 }, "", "root leaf"],
  [{ no_descendant_has: { kind: "tool" } }, "", "root leaf"],
  [{ kind: "tool", preceded_by: { kind: "llm" } }, "lookup", "leaf"],
])("in an incomplete trace, %j selects %j", (query, matches, maybes) => {
  expectSelection(broken, query, matches, maybes);
  expect(compileQuery(query).select(broken).gap).toMatch(/incomplete/);
});

const hiding = { ...run, hiddenToolCalls: "a model call stopped for tools" };

test.each([
  [{ tool: "cancel" }, true],
  [{ kind: "retriever" }, true],
  [{ and_: [{ failed: true }, { kind: "tool" }] }, true],
  [{ or_: [{ kind: "llm" }, { tool: "cancel" }] }, true],
  [{ or_: [{ kind: "llm" }, { name_equals: "cancel" }] }, false],
  [{ kind: "llm" }, false],
])("hidden tool calls are a gap for %j: %s", (query, isGap) => {
  expect(compileQuery(query).select(hiding).gap).toBe(isGap ? hiding.hiddenToolCalls : null);
  expect(compileQuery(query).select(run).gap).toBeNull();
  expectSelection(hiding, { name_equals: "root", preceded_by: query }, "", isGap ? "root" : "");
});

test("a given step is tested on the conditions alone", () => {
  const step = (name) => run.steps.find((candidate) => candidate.name === name);
  expect(compileQuery({ agent: "billing" }).test(run, step("refund"))).toBe(YES);
  expect(compileQuery({ failed: false }).test(run, step("lookup"))).toBe(YES);
});

test("a chain of 30,000 spans needs no stack", () => {
  const length = 30_000;
  const chain = traceOf(Array.from({ length }, (_, n) => span(`${n}`, [n, n + 1], { parent: n ? `${n - 1}` : null })));
  const query = compileQuery({
    some_ancestor_has: { some_descendant_has: { name_equals: `${length - 1}` } },
    followed_by: { min_descendant_count: 1 },
  });
  expect(query.select(chain).matches).toHaveLength(length - 3);
}, 30_000);

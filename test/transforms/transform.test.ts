import { expect, test } from "vitest";
import { z } from "zod";
import { transformSchema } from "../../src/transforms/transform.js";
import { traceOf } from "../query/build.js";
import { idOf, span, TRACE_ID } from "../support/spans.js";

const call = (id, start, tool, rest) => span(id, [start, start + 5], { kind: "tool", tool, ...rest });
const spans = [
  span("root", [0, 100], { kind: "agent", output: "Done." }),
  call("one", 10, "lookup", { arguments: { id: 1, tags: ["a", "b"] }, output: { total: 9.5 } }),
  call("two", 20, "lookup", { arguments: { id: "B", tags: ["c"], rush: false }, output: { total: 0 } }),
  call("told", 30, "refund", { arguments: { id: 1 } }),
  call("silent", 40, "refund"),
];
const variables = { output: "Done.", user_id: null, tool_calls: [{ name: "lookup" }, { name: "refund" }] };
const trace = traceOf(spans, { variables });
const extract = (variable, on = trace, each = undefined) =>
  transformSchema.parse({ it: variable }).extract(on, each && on.spans.find(({ name }) => name === each)).it;

const lookup = { tool: "lookup" };
const refund = { tool: "refund" };

test.each([
  ["the first by default", { from: lookup, path: "$.arguments.id" }, 1, ["one"]],
  ["the last", { from: lookup, path: "arguments.id", pick: "last" }, "B", ["two"]],
  ["all", { from: lookup, path: "$.arguments.id", pick: "all" }, [1, "B"], ["one", "two"]],
  ["all of one as a list", { from: lookup, path: "$.arguments.rush", pick: "all" }, [false], ["two"]],
  ["all targets as one list", { from: lookup, path: "arguments.tags[*]", pick: "all" }, [..."abc"], ["one", "two"]],
  ["the first span that has the key", { from: lookup, path: "$.arguments.rush", fallback: true }, false, ["two"]],
  ["the output by default", { from: lookup }, { total: 9.5 }, ["one"]],
  ["a value ahead of one that was not recorded", { from: refund, path: "$.arguments.id" }, 1, ["told"]],
  ["from the trace", { path: "$.trace_id" }, TRACE_ID, []],
  ["from the trace's spans", { path: "$.spans[?(@.tool == 'lookup')].output.total" }, [9.5, 0], []],
  ["among the targets in the trace", { path: "$.variables.tool_calls[*].name", pick: "last" }, "refund", []],
  ["the trace's output by default", {}, "Done.", []],
])("takes %s", (_why, variable, value, from) => {
  expect(extract(variable)).toEqual({ value, span_ids: from.map(idOf) });
});

test.each([
  [{ path: "$.arguments.id" }, "B", ["two"]],
  [{}, { total: 0 }, ["two"]],
  [{ path: "$.variables.output" }, "Done.", []],
  [{ from: refund, path: "$.arguments.id" }, 1, ["told"]],
])("under each, %j returns %j", (variable, value, from) => {
  expect(extract(variable, trace, "two")).toEqual({ value, span_ids: from.map(idOf) });
});

test.each([
  [{ from: { tool: "cancel" } }, "No span matches cancel."],
  [
    { from: lookup, path: "$.arguments.x", pick: "all" },
    "$.arguments.x finds nothing in the 2 spans that match lookup.",
  ],
  [{ path: "$.variables.user_id" }, "$.variables.user_id finds nothing in the trace."],
])("where %j finds nothing, it says so or takes the fallback", (variable, miss) => {
  expect(extract(variable)).toEqual({ miss });
  for (const fallback of [null, 0, "none", { a: [] }]) {
    expect(extract({ ...variable, fallback })).toEqual({ value: fallback, span_ids: [], fallback: true });
  }
});

const incomplete = traceOf([...spans, span("stray", [50, 60], { parent: "lost" })], { variables });
const ofOrderOne = { ...refund, where: { path: "$.arguments.id", equals: 1 } };

test.each([
  ["the last was not recorded", { from: refund, path: "$.arguments.id", pick: "last" }, trace, /not recorded/],
  ["one of all was not recorded", { from: refund, path: "$.arguments.id", pick: "all" }, trace, /not recorded/],
  ["the last may not match", { from: ofOrderOne, path: "$.name", pick: "last" }, trace, /does not show whether/],
  ["the span may be lost", { from: { tool: "cancel" } }, incomplete, /may be missing: the trace is incomplete/],
  ["no span is chosen", { path: "$.arguments.id" }, trace, /Give the variable a "from"/],
])("misses, fallback or not, where %s", (_why, variable, on, miss) => {
  expect(extract({ ...variable, fallback: "none" }, on)).toEqual({ miss: expect.stringMatching(miss) });
});

test.each([
  [{ "order id": {} }, "order id", /usable in a template/],
  [{ id: { pick: "any" } }, "id.pick", /"first"\|"last"\|"all"/],
  [{ id: { form: lookup } }, "id", /Unrecognized key/],
  [{ id: { from: { or_: [] } } }, "id.from.or_", /at least one query/],
  [{ id: { from: lookup, path: "$.variables.input" } }, "id.path", /unknown key "variables"/],
  [{ id: { path: "$.varables.input" } }, "id.path", /Did you mean "variables"/],
  [{ id: { path: "$.spans[" } }, "id.path", /Cannot read the path/],
])("rejects %j", (source, path, message) => {
  const { issues } = transformSchema.safeParse(source).error;
  expect(issues.map((issue) => [issue.path.join("."), issue.message])).toEqual([
    [path, expect.stringMatching(message)],
  ]);
});

test("it lists its variables, and has a JSON Schema", () => {
  expect(transformSchema.parse({ a: {}, output: {} }).names).toEqual(["a", "output"]);
  const { properties } = z.toJSONSchema(transformSchema, { io: "input" }).additionalProperties;
  expect(Object.keys(properties)).toEqual(["from", "path", "pick", "fallback"]);
});

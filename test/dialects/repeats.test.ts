import { expect, test } from "vitest";
import { agent, chat, retrieval, span, tool } from "../support/spans.js";
import { read, stepOf } from "./build.js";

const SAID = { input: "Hi", output: "Done", tokens: [10, 2] };
const withId = (id, key = "gen_ai.response.id") => ({ attributes: { [key]: id } });
const CALL_ID = withId("c", "gen_ai.tool.call.id");
const first = (more) => chat("a", [10, 50], { ...SAID, ...more });

test.each([
  ["one inside the other", [first(), chat("b", [11, 49], { ...SAID, parent: "a" })], 1],
  [
    "one inside the other, with an HTTP span between",
    [first(), span("http", [11, 49], { parent: "a" }), chat("b", [12, 48], { parent: "http" })],
    1,
  ],
  ["apart, with one response id", [first(withId("r")), chat("b", [11, 49], withId("r"))], 1],
  ["apart, from two instrumentations", [first(), chat("b", [11, 49], { ...SAID, scope: "other" })], 1],
  ["the same prompt twice at once", [first(), chat("b", [11, 49], SAID)], 2],
  ["a response id used again later", [first(withId("r")), chat("b", [49.5, 90], { ...SAID, ...withId("r") })], 2],
  [
    "two parallel calls, each seen twice",
    [first(), chat("b", [11, 50], SAID), ...["c", "d"].map((id) => chat(id, [12, 49], { ...SAID, scope: "other" }))],
    2,
  ],
  [
    "a wrapper round two calls",
    [
      first({ tokens: [20, 4] }),
      chat("b", [11, 20], { ...SAID, parent: "a" }),
      chat("c", [21, 49], { ...SAID, parent: "a" }),
    ],
    2,
  ],
  [
    "a call inside a tool inside a call",
    [first(), tool("t", [20, 40], { parent: "a" }), chat("b", [21, 39], { ...SAID, parent: "t" })],
    2,
  ],
  ["an agent that sums its calls", [agent([0, 100], { attributes: { "gen_ai.usage.input_tokens": 10 } }), first()], 1],
])("model calls: %s", (_how, spans, count) => {
  const { llm_calls, usage } = read(spans).variables;
  expect(llm_calls).toHaveLength(count);
  expect(usage).toEqual({ input_tokens: 10 * count, output_tokens: 2 * count, total_tokens: 12 * count });
});

test.each([
  ["a client span and a server span", { parent: "t", scope: "mcp" }, 1],
  ["the same call id elsewhere in the tree", CALL_ID, 1],
  ["the same arguments inside itself", { parent: "t", args: { n: 1 } }, 1],
  ["recursion", { parent: "t", args: { n: 2 } }, 2],
  ["equal calls at once", { args: { n: 1 } }, 2],
  ["one call id for different arguments", { ...CALL_ID, args: { n: 2 } }, 2],
])("tool calls: %s", (_how, second, count) => {
  const trace = read([
    tool("t", [10, 50], { args: { n: 1 }, ...CALL_ID }),
    tool("t", [11, 49], { id: "second", ...second }),
  ]);
  expect(trace.variables.tool_calls).toHaveLength(count);
});

test("the span that counts is filled in from its repeat", () => {
  const trace = read([
    retrieval("outer", [1, 9]),
    retrieval("inner", [2, 8], { parent: "outer", documents: ["a"] }),
    chat("a", [10, 50]),
    chat("b", [11, 49], { ...SAID, parent: "a" }),
    tool("t", [60, 70]),
    tool("t", [61, 69], { id: "server", parent: "t", scope: "mcp", args: { n: 1 }, failed: true }),
  ]);
  expect(trace.variables).toMatchObject({
    input: "Hi",
    output: "Done",
    context: ["a"],
    tool_calls: [{ arguments: { n: 1 }, failed: true }],
  });
  expect(stepOf(trace, "b").repeatOf).toBe(stepOf(trace, "a"));
  expect(stepOf(trace, "server")).toMatchObject({ kind: "other", tool: undefined });
});

const SERVER = { id: "server", otelKind: "server", resource: { "service.name": "server" } };

test.each([
  ["adds a default", { parent: "t", args: { n: "1", note: null } }, 1],
  ["converts a type", { parent: "t", args: { n: 1 } }, 1],
  ["is beside its client", { args: { n: 1 } }, 1],
  ["has other arguments", { parent: "t", args: { n: 2 } }, 2],
])("a server's span that %s", (_how, server, count) => {
  const client = tool("t", [10, 50], { otelKind: "client", args: { n: "1" } });
  expect(read([client, tool("t", [11, 49], { ...SERVER, ...server })]).variables.tool_calls).toHaveLength(count);
});

test("a tool that retries its remote call succeeds once", () => {
  const attempt = (id, times, failed) =>
    tool("t", times, { id, parent: "t", otelKind: "client", scope: "mcp", failed });
  const trace = read([tool("t", [10, 50]), attempt("one", [11, 20], true), attempt("two", [30, 49], false)]);
  expect(trace.variables.tool_calls.map(({ outcome }) => outcome).sort()).toEqual(["failed", "succeeded"]);
});

test("without model spans, the outermost agents' tokens count", () => {
  const tokens = (count) => ({ attributes: { "gen_ai.usage.input_tokens": count } });
  const trace = read([
    agent([0, 100], tokens(30)),
    span("step", [5, 95]),
    agent([10, 90], { id: "inner", parent: "step", ...tokens(10) }),
  ]);
  expect(trace.variables.usage.total_tokens).toBe(30);
});

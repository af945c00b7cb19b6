import { expect, test } from "vitest";
import { scratch, spanjudge } from "../../support/cli.js";
import { agent, chat, idOf, span, tool } from "../../support/spans.js";
import { AWKWARD_TEXT, fileOf, RUNS, traceIdOf } from "../runs.js";

const cwd = scratch({ "rules.yaml": "retrieval_tools: [search]" });
const inspect = (spans, ...args) => spanjudge(["inspect", "-", ...args], { cwd, input: fileOf(spans) });

const asking = { role: "assistant", parts: [{ type: "tool_call", id: "c1", name: "search", arguments: { q: "x" } }] };
const answered = { role: "tool", parts: [{ type: "tool_call_response", id: "c1", response: "30 days" }] };
const question = { role: "user", parts: [{ type: "text", content: "Hi" }] };

test("prints the tree in start order, then the variables", async () => {
  const { code, stdout } = await inspect([
    chat("answer", [50, 70], { input: "Hi", output: "Bye", tokens: [12, 3] }),
    tool("lookup_order", [10, 30], { args: { order_id: "A-1" }, failed: true, statusMessage: "timed out" }),
    agent([0, 1500], { input: "Hi", output: "Bye" }),
  ]);
  expect(code).toBe(0);
  expect(stdout.split("\n").slice(0, 9)).toEqual([
    `trace ${traceIdOf(1)}  3 spans, complete`,
    `  agent  invoke_agent support  1.5 s  ${idOf("root")}`,
    `    tool  execute_tool lookup_order  20 ms  ${idOf("lookup_order")}  FAILED: timed out`,
    '      | arguments: {"order_id":"A-1"}',
    "      | result: (not recorded)",
    `    llm  chat small  20 ms  ${idOf("answer")}  model small  12 tokens in, 3 out`,
    "variables",
    "  input            Hi",
    "  output           Bye",
  ]);
});

test.each([
  {
    what: "a missing parent",
    spans: [tool("search", [1, 2])],
    shows: `incomplete\n  ! the parent ${idOf("root")} of execute_tool search (${idOf("search")}) is missing`,
  },
  {
    what: "a cycle",
    spans: [span("a", [1, 4], { parent: "b" }), span("b", [2, 3], { parent: "a" })],
    shows: `! a (${idOf("a")}) is its own ancestor`,
  },
  {
    what: "a call seen only in messages",
    spans: [
      agent([0, 9]),
      chat("ask", [1, 2], { input: [question], output: [asking] }),
      chat("answer", [5, 6], { input: [question, asking, answered], output: "Bye" }),
    ],
    shows: `(seen only in messages, asked for by ${idOf("ask")})\n      | arguments: {"q":"x"}`,
  },
  {
    what: "a repeat",
    spans: [
      agent([0, 9]),
      chat("outer", [1, 6], { input: "Hi", output: "Bye" }),
      chat("inner", [2, 5], { input: "Hi", output: "Bye", parent: "outer" }),
    ],
    shows: "(repeat of ",
  },
  { what: "a long result, clipped", spans: [tool("search", [1, 2], { result: "x".repeat(9999) })], shows: "xx…\n" },
  { what: "escapes as text", spans: [span(AWKWARD_TEXT, [1, 2])], shows: "a\\u001b[2J\\u009b\\u0000\\nb\\u202e" },
])("shows $what", async ({ spans, shows }) => {
  expect((await inspect(spans)).stdout).toContain(shows);
});

test("reads the traces as the config says", async () => {
  const spans = [agent([0, 9]), tool("search", [1, 2], { result: "30 days" })];
  const { stdout } = await inspect(spans, "--config", "rules.yaml");
  expect(stdout).toMatch(/tool\+retriever.*\n {2}context +30 days/s);
});

test("prints a trace 15,000 deep in lines of bounded length", async () => {
  const spans = Array.from({ length: 15_000 }, (_, at) =>
    span(`s${at}`, [at, 20_000], { parent: at ? `s${at - 1}` : null }),
  );
  const { code, stdout } = await inspect(spans);
  expect(code).toBe(0);
  expect(stdout).toContain("[depth 14999] other  s14999");
  expect(stdout.split("\n").filter((line) => line.length > 100)).toEqual([]);
});

test("JSON lists the traces", async () => {
  const { stdout } = await spanjudge(["inspect", "pass.json", "inconclusive.json", "--format", "json"], {
    cwd: scratch(RUNS),
  });
  expect(JSON.parse(stdout)).toEqual({
    traces: [
      expect.objectContaining({ trace_id: traceIdOf(1), complete: true, span_count: 3 }),
      expect.objectContaining({ trace_id: traceIdOf(4), complete: false, span_count: 1 }),
    ],
  });
});

test("refuses input without traces", async () => {
  expect(await inspect([])).toEqual({ code: 2, stdout: "", stderr: expect.stringContaining("no traces") });
});

import { describe, expect, test } from "vitest";
import { judge } from "../support/check.js";
import { chat, span, tool } from "../support/spans.js";
import { answers, asks, callsOf, read, says, stepOf, user } from "./build.js";

describe("arguments that a decorator recorded under a rest parameter", () => {
  test.each([
    { why: "all of them", recorded: { rest: { id: 1, note: "a" } }, expected: { id: 1, note: "a" } },
    { why: "some of them", recorded: { id: 1, extra: { note: "a" } }, expected: { id: 1, note: "a" } },
    { why: "a value that the app changed", recorded: { rest: { id: 2 } }, expected: { id: 2 } },
    { why: "not an object that the app added", recorded: { id: 1, note: "a", user: { id: 7 } } },
    {
      why: "not an object that the model gave",
      requested: { order: { id: 1 }, id: 1 },
      recorded: { order: { id: 1 } },
    },
  ])("are spread: $why", ({ requested = { id: 1, note: "a" }, recorded, expected = recorded }) => {
    const calls = callsOf([user("Hi"), asks(["find", requested, "c1"])]);
    expect(stepOf(read([...calls, tool("find", [60, 70], { args: recorded })]), "find").arguments).toEqual(expected);
  });
});

describe("the tracing in Anthropic's client", () => {
  const scope = "com.anthropic.sdk.python";
  const root = span("root", [0, 1000]);
  const own = (attributes, rest = {}) => chat("own", [11, 49], { scope, tokens: [5, 20], attributes, ...rest });

  test.each([
    { why: "its count of tokens wins over another", scope, expected: 25 },
    { why: "any other second count does not", scope: "other", expected: 26 },
  ])("$why", ({ scope, expected }) => {
    const id = { "gen_ai.response.id": "msg_1" };
    const trace = read([chat("outer", [10, 50], { tokens: [5, 21], attributes: id }), own(id, { scope })]);
    expect(stepOf(trace, "outer").usage.total_tokens).toBe(expected);
  });

  test("counting tokens is not a model call", () => {
    const attributes = { "gen_ai.request.model": "claude" };
    const trace = read([span("count", [1, 2], { name: "anthropic.messages.count_tokens", scope, attributes })]);
    expect(trace.variables.llm_calls).toEqual([]);
  });

  test.each([
    { reason: "tool_use", status: "inconclusive" },
    { reason: "end_turn", status: "pass" },
  ])("without content, the stop reason $reason makes absence $status", async ({ reason, status }) => {
    const spans = [root, own({ "anthropic.message.stop_reason": reason })];
    expect((await judge({ ToolCalls: { must_exclude: ["delete"] } }, spans)).status).toBe(status);
  });

  test.each([
    { why: "a truncated prompt", attributes: { "anthropic.content.truncated": true }, gap: expect.any(String) },
    { why: "a whole prompt", attributes: {}, gap: null },
  ])("says what $why shows of earlier turns", ({ attributes, gap }) => {
    expect(read([own(attributes, { input: "Hi", output: "Hello" })]).past.gap).toEqual(gap);
  });

  test.each([
    { why: "starts", attributes: { "gen_ai.system_instructions": "Help." }, kept: undefined },
    { why: "may continue", attributes: {}, kept: "likely" },
  ])("knows when a trace $why a thread on the server", ({ attributes, kept }) => {
    const first = own(attributes, { input: "Hi", output: [asks(["find", {}, "c1"])] });
    const second = chat("second", [60, 70], { scope, input: [answers("c1", "found")], output: "Done" });
    expect(read([first, second]).past.keptByProvider).toBe(kept);
  });

  test("a tool span that is a trace of its own proves nothing about earlier calls", async () => {
    const spans = [tool("refund", [0, 10], { id: "root", scope })];
    const check = { Precedes: { first: { tool: "find" }, then: { tool: "refund" } } };
    expect((await judge(check, spans)).status).toBe("inconclusive");
  });
});

test.each([
  { result: "Error executing tool find: no such order", outcome: "failed" },
  { result: "The log says: Error executing tool find", outcome: "succeeded" },
])("the result $result has $outcome", ({ result, outcome }) => {
  expect(stepOf(read([tool("find", [1, 2], { result })]), "find").outcome).toBe(outcome);
});

test.each([
  { text: "redacted-by-litellm", status: "inconclusive" },
  { text: "Start... (litellm_truncated skipped 90 chars. See the logs) ...end", status: "inconclusive" },
  { text: "<not serializable object of type: Order>", status: "inconclusive" },
  { text: "@@@langfuseMedia:type=image/png|id=a1|source=bytes@@@", status: "inconclusive" },
  { text: "It was redacted by LiteLLM.", status: "pass" },
])("a search for a secret in $text is $status", async ({ text, status }) => {
  const spans = [span("root", [0, 1000]), ...callsOf([user("Hi"), says(text)])];
  expect((await judge({ NotContains: "secret" }, spans)).status).toBe(status);
});

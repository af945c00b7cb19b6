import { describe, expect, test } from "vitest";
import { evaluate } from "../support/check.js";
import { agent, chat, span, tool } from "../support/spans.js";
import { answers, asks, callsOf, event, read, says, user } from "./build.js";

const ORDER = { order_id: "A-1" };
const outcomesOf = (spans, options) => read(spans, options).variables.tool_calls.map(({ outcome }) => outcome);
const spanless = (result) =>
  callsOf([user("Refund A-1"), asks(["refund", ORDER, "c1"]), answers("c1", result), says("Done")]);
const spanned = (result, rest) => [tool("refund", [10, 20], { args: ORDER, result, ...rest })];
const thrown = (attributes, statusMessage = "") => ({
  failed: true,
  statusMessage,
  events: [event("exception", attributes)],
});

test.each([
  ["Tool execution was not approved.", "denied", "denied"],
  ["The tool call was denied.", "denied", "denied"],
  ["User rejected the tool call for `refund` with id c1", "denied", "denied"],
  [{ error: "This tool call is rejected." }, "denied", "denied"],
  [{ error: "This tool call requires confirmation, please approve or reject." }, "paused", "paused"],
  [{ denied: true, reason: "Over the limit" }, "denied", "succeeded"],
  ["Multiple handoffs detected, ignoring this one.", "failed", "failed"],
  ["meta=None content=[TextContent(type='text', text='disk full')] isError=True", "failed", "failed"],
  ["CallToolResult(content=[TextContent(type='text', text='ok')], isError=False)", "succeeded", "succeeded"],
  ["Error: no such order", "failed", "unknown"],
  [{ success: false }, "failed", "unknown"],
  ["orders database timed out", "unknown", "unknown"],
  ["The user declined this call.", "unknown", "unknown"],
  ["12 passed, 0 failed", "succeeded", "succeeded"],
  ["No orders found", "succeeded", "succeeded"],
  [{ status: "rejected", note: "payment failed" }, "succeeded", "succeeded"],
  [`If a payment has failed, ${"the customer may try another card. ".repeat(6)}`, "succeeded", "succeeded"],
  ["The log says: Tool execution was not approved. ".repeat(5), "succeeded", "succeeded"],
])("the result %j is %s with no span, and %s under a span without an error", (result, withoutSpan, withSpan) => {
  expect([outcomesOf(spanless(result)), outcomesOf(spanned(result))]).toEqual([[withoutSpan], [withSpan]]);
});

test.each([
  {
    why: "an interrupt's class",
    rest: thrown({ "exception.type": "langgraph.errors.GraphInterrupt" }),
    outcome: "paused",
  },
  {
    why: "its name in the message",
    rest: thrown({ "exception.type": "Exception", "exception.message": "GraphInterrupt((1,))" }),
    outcome: "paused",
  },
  { why: "a handoff", rest: thrown({}, "\n\nParentCommand\n    at branch"), outcome: "succeeded" },
  { why: "a cancelled task", rest: thrown({ "exception.type": "CancelledError" }), outcome: "unknown" },
  {
    why: "an error that mentions an interrupt",
    rest: thrown({ "exception.type": "KeyError" }, "GraphInterrupt: x"),
    outcome: "failed",
  },
  {
    why: "an error with the word inside a sentence",
    rest: thrown({}, "Could not save GraphInterrupt: disk full"),
    outcome: "failed",
  },
  { why: "a time-out", rest: thrown({ "exception.type": "TimeoutError" }), outcome: "failed" },
  { why: "a stated outcome", rest: { failed: true, attributes: { "spanjudge.outcome": "denied" } }, outcome: "denied" },
  {
    why: "a stated outcome that is misspelt",
    rest: { failed: true, attributes: { "spanjudge.outcome": "ok" } },
    outcome: "failed",
  },
])("a tool span with $why is $outcome", ({ rest, outcome }) => {
  expect(outcomesOf(spanned(undefined, rest))).toEqual([outcome]);
});

test("a stated outcome overrides the result", () => {
  const stated = { attributes: { "spanjudge.outcome": "succeeded" } };
  expect(outcomesOf(spanned("The tool call was denied.", stated))).toEqual(["succeeded"]);
});

const statusOf = async (check, spans, settings = {}) =>
  (await evaluate({ ...settings, rules: [{ name: "rule", check }] }, [agent([0, 1000]), ...spans])).scores[0].status;

test.each([
  { tool_results: { failed: ["^Out of stock"] }, spans: spanned("Out of stock"), outcome: "failed" },
  { tool_results: { denied: ["^Refund aborted"] }, spans: spanned("Refund aborted."), outcome: "denied" },
  { tool_results: { denied: ["by policy"] }, spans: spanned("Stopped by policy", { failed: true }), outcome: "denied" },
  { tool_results: { succeeded: ["^Error: "] }, spans: spanned("Error: disk full"), outcome: "succeeded" },
  { tool_results: { succeeded: ["^Error: "] }, spans: spanless("Error: disk full"), outcome: "succeeded" },
  { tool_results: { succeeded: [".*"] }, spans: spanned("ok", { failed: true }), outcome: "failed" },
  { tool_results: { failed: ['"state":"broken"'] }, spans: spanned({ state: "broken" }), outcome: "failed" },
])("$tool_results makes a call $outcome", async ({ tool_results, spans, outcome }) => {
  expect(await statusOf({ HasMatchingSpan: { tool: "refund", outcome } }, spans, { tool_results })).toBe("pass");
});

describe.each([
  ["succeeded", "fail", "pass", "pass"],
  ["failed", "pass", "fail", "fail"],
  ["denied", "pass", "fail", "fail"],
  ["paused", "fail", "fail", "fail"],
  ["unknown", "inconclusive", "inconclusive", "inconclusive"],
])("a call that is %s", (outcome, failedTrue, failedFalse, counts) => {
  const call = tool("refund", [30, 40], { attributes: { "spanjudge.outcome": outcome } });
  const spans = [tool("before", [10, 20]), call, tool("after", [50, 60])];
  test.each([
    [{ HasMatchingSpan: { tool: "refund", failed: true } }, failedTrue],
    [{ HasMatchingSpan: { tool: "refund", failed: false } }, failedFalse],
    [{ HasMatchingSpan: { tool: "refund", outcome: [outcome, "paused"] } }, "pass"],
    [{ Precedes: { first: { tool: "refund" }, then: { tool: "after" } } }, counts],
    [{ FollowedBy: { trigger: { tool: "before" }, response: { tool: "refund" } } }, counts],
    [{ ToolCalls: ["refund"] }, counts],
    [{ Expression: "tool_calls.exists(c, c.failed)" }, outcome === "paused" ? "inconclusive" : failedTrue],
    [{ Precedes: { first: { tool: "after" }, then: { tool: "refund" } } }, "fail"],
    [{ NeverAfter: { after: { tool: "before" }, forbid: { tool: "refund" } } }, "fail"],
    [{ ToolCalls: { must_exclude: "refund" } }, "fail"],
  ])("%j is %s", async (check, status) => {
    expect(await statusOf(check, spans)).toBe(status);
  });
});

test.each([
  { why: "the same call", later: { args: ORDER }, outcomes: ["succeeded"] },
  { why: "a call for another order", later: { args: { order_id: "B-2" } }, outcomes: ["paused", "succeeded"] },
])("a paused call and $why", ({ later, outcomes }) => {
  const paused = tool("refund", [10, 20], { id: "first", args: ORDER, attributes: { "spanjudge.outcome": "paused" } });
  expect(outcomesOf([paused, tool("refund", [30, 40], later)])).toEqual(outcomes);
});

test("a call that failed without a span is a step that failed", async () => {
  expect(await statusOf({ NoMatchingSpan: { failed: true } }, spanless("Error: down"))).toBe("fail");
});

test("a closed stream has not failed", async () => {
  const closed = chat("answer", [10, 20], {
    input: "Hi",
    output: "Hello",
    ...thrown({ "exception.type": "GeneratorExit" }),
  });
  expect(await statusOf({ NoMatchingSpan: { failed: true } }, [closed, span("save", [30, 40])])).toBe("pass");
});

test.each([
  { finish: undefined, output: null },
  { finish: ["stop"], output: "Hello" },
])("the reply of a closed stream with the finish reason $finish gives the answer $output", ({ finish, output }) => {
  const attributes = finish && { "gen_ai.response.finish_reasons": finish };
  const closed = { input: "Hi", output: "Hello", attributes, ...thrown({ "exception.type": "AbortError" }) };
  expect(read([chat("answer", [10, 20], closed)]).variables.output).toBe(output);
});

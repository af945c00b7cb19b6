import { expect, test } from "vitest";
import { chat, span, tool } from "../support/spans.js";
import { answers, asks, callsOf, encoded, event, read, says, stepOf, user } from "./build.js";

const outcomesOf = (spans, options) => read(spans, options).variables.tool_calls.map(({ outcome }) => outcome);
const kind = (word) => ({ "openinference.span.kind": word });
const thrown = (type, message = "") => ({
  status: "error",
  events: [event("exception", { "exception.type": type, "exception.message": message })],
});
const ABORTED = thrown("AbortError", "This operation was aborted");
const traceback = (name) => `Traceback (most recent call last):\n  File "a.py", line 1\n${name}\n\n`;
const printed = (statusMessage) => ({ status: "error", statusMessage });

test.each([
  ["a cancelled model stream", kind("LLM"), ABORTED, "succeeded"],
  ["a cancelled retriever", kind("RETRIEVER"), thrown("CancelledError"), "unknown"],
  ["a cancelled guardrail", kind("GUARDRAIL"), ABORTED, "unknown"],
  ["a cancelled chain", kind("CHAIN"), ABORTED, "unknown"],
  ["a closed chain", kind("CHAIN"), thrown("GeneratorExit"), "succeeded"],
  ["a cancelled query", { "db.system": "postgresql" }, thrown("CancelledError"), "failed"],
  ["a time-out", kind("TOOL"), thrown("AbortError", "The operation was aborted due to timeout"), "failed"],
  ["an error that stops retries", kind("LLM"), thrown("AbortError", "401 bad key"), "failed"],
  [
    "a cancellation as a cause",
    kind("LLM"),
    printed(traceback("CancelledError") + traceback("TimeoutError")),
    "failed",
  ],
  ["a cancellation in a traceback", kind("LLM"), printed(traceback("asyncio.CancelledError")), "succeeded"],
  ["a printed interrupt", kind("TOOL"), printed("(Interrupt(value='Approve?', id='a'),)"), "paused"],
  ["a printed handoff", kind("TOOL"), printed("Command(graph='a:1', goto='b')"), "succeeded"],
  ["an error about a command", kind("TOOL"), printed("Bad Command(graph='a:1')"), "failed"],
])("%s", (_, attributes, rest, outcome) => {
  expect(stepOf(read([span("it", [1, 9], { attributes, ...rest })]), "it").outcome).toBe(outcome);
});

test("a cancelled chain around a closed model stream has not failed", () => {
  const around = span("it", [1, 9], { attributes: kind("CHAIN"), ...ABORTED });
  expect(stepOf(read([around, chat("model", [2, 8], { parent: "it", ...ABORTED })]), "it").outcome).toBe("succeeded");
});

const asker = chat("asker", [1, 5], { input: "Hi", output: [asks(["send", { to: "a" }, "c1"])] });
const send = (more) =>
  span("send", [10, 20], {
    scope: "openai_agents",
    attributes: encoded({ ...kind("TOOL"), "tool.name": "send", "input.value": { to: "a" }, ...more }),
  });

test.each([
  ["no output", [asker, send()], "paused"],
  ["a hidden output", [asker, send({ "output.value": "__REDACTED__" })], "unknown"],
  ["no output in a trace without outputs", [chat("asker", [1, 5], {}), send()], "unknown"],
  ["a later model call", [asker, send(), chat("next", [30, 40], {})], "succeeded"],
])("an OpenAI Agents tool with %s", (_, spans, outcome) => expect(outcomesOf(spans)).toEqual([outcome]));

test.each(["app", "openai_agents"])("a tool named like a handoff keeps its arguments under %s", (scope) => {
  const name = "handoff_to_human";
  const attributes = encoded({ ...kind("TOOL"), "tool.name": name, "input.value": { to: "a" } });
  expect(stepOf(read([span("it", [1, 2], { name, scope, attributes })]), "it").arguments).toEqual({ to: "a" });
});

test.each([
  ["livekit-agents", "chain"],
  ["app", "other"],
])("agent_turn under %s is %s", (scope, expected) => {
  expect(stepOf(read([span("it", [1, 2], { name: "agent_turn", scope })]), "it").kind).toBe(expected);
});

const AMOUNT = { amount: 5000 };
const recorded = (args) =>
  stepOf(
    read([
      span("it", [1, 2], { attributes: encoded({ ...kind("TOOL"), "tool.name": "refund", "input.value": args }) }),
    ]),
    "it",
  );

test.each([
  "{'args': (), 'kwargs': {'amount': 5000}}",
  { method: "tools/call", params: { name: "refund", arguments: AMOUNT } },
  { id: "c1", name: "refund", arguments: JSON.stringify(AMOUNT) },
  { name: "refund", args: AMOUNT },
])("the arguments in %j are read", (args) => {
  expect([recorded(args).arguments, recorded(args).positionalArguments]).toEqual([AMOUNT, false]);
});

test.each([
  [["A-1", 5000], true],
  [{ args: ["A-1", 5000] }, true],
  [{ arg0: "A-1", arg1: 5000 }, true],
  [{ 0: "A-1", 1: 5000 }, true],
  [{ arguments: AMOUNT }, true],
  [{ command: "ls", args: ["-l"] }, false],
  [{ name: "Ann", input: "Hello" }, false],
])("%j stays as it is, and may lack names: %s", (args, positional) => {
  expect([recorded(args).arguments, recorded(args).positionalArguments]).toEqual([args, positional]);
});

const spanless = (result) => callsOf([user("Hi"), asks(["find", {}, "c1"]), answers("c1", result), says("Done")]);
const spanned = (result) => [tool("find", [10, 20], { args: {}, result })];
const mcpResult = (isError) => ({ content: [{ type: "text", text: "boom" }], isError });

test.each([
  [{ jsonrpc: "2.0", id: 1, result: mcpResult(true) }, "failed", "failed"],
  [{ result: mcpResult(false) }, "succeeded", "succeeded"],
  ["root=CallToolResult(content=[TextContent(type='text', text='a')], isError=True)", "failed", "failed"],
  ["[FunctionExecutionResult(content='a', is_error=True)]", "failed", "failed"],
  ["[LogLine(text='a', is_error=True)]", "succeeded", "succeeded"],
  ["meta={'at': datetime.date(2026, 1, 1)} content=[] isError=True resultType='complete'", "failed", "failed"],
  ["CallToolResult[content=[TextContent[text=a]], isError=true]", "failed", "failed"],
  ["CallToolResult[content=[TextContent[text=isError=true]], isError=false]", "succeeded", "succeeded"],
  ["MCP error -32602: Tool find not found", "unknown", "unknown"],
  ["java.lang.IllegalStateException: pool closed", "unknown", "unknown"],
  ["ErrorBoundary(props) renders a fallback", "succeeded", "succeeded"],
  [`Failed to look it up: ${"no route to host. ".repeat(12)}`, "unknown", "unknown"],
  [{ status: "failed", message: "down" }, "unknown", "unknown"],
  [{ status: "failed", payment_id: "P-1" }, "succeeded", "succeeded"],
  [{ errors: [{ message: "No" }], data: null }, "unknown", "unknown"],
  [{ errors: ["line 3"], valid: false }, "succeeded", "succeeded"],
  [{ error_message: "down" }, "unknown", "unknown"],
  [{ error_message: null, total: 3 }, "succeeded", "succeeded"],
  ["Cancelled by user", "unknown", "succeeded"],
  ["Order A-1 was cancelled by the customer", "succeeded", "succeeded"],
  [{ approved: false }, "unknown", "succeeded"],
  [{ approved: false, loan_id: "L-1" }, "succeeded", "succeeded"],
  [{ status: "pending_approval" }, "unknown", "succeeded"],
  ["Order A-1: delivery failed on 3 May, eligible for a refund", "succeeded", "succeeded"],
  ["Order A-1: lookup failed", "unknown", "unknown"],
  ["Item unavailable; refund allowed", "succeeded", "succeeded"],
  ["The order service is unavailable", "unknown", "unknown"],
  ["Error executing tool find: disk full", "failed", "failed"],
  ["Error executing tool backup: disk full", "failed", "unknown"],
  ["No such order\n\nFix the errors and try again.", "failed", "unknown"],
])("the result %j is %s with no span, and %s with one", (result, withoutSpan, withSpan) => {
  expect([outcomesOf(spanless(result)), outcomesOf(spanned(result))]).toEqual([[withoutSpan], [withSpan]]);
});

test.each([
  ["Error executing tool find: was found", { succeeded: [/was found/] }, "succeeded"],
  [mcpResult(true), { succeeded: [/boom/] }, "failed"],
  ["[Scrubbed due to 'auth']", { failed: [/^Not auth/] }, "unknown"],
  ["[Scrubbed due to 'auth']", { failed: [/^Not auth/], succeeded: [/REDACTED/] }, "succeeded"],
  ["[Scrubbed due to 'auth']", undefined, "succeeded"],
])("the result %j with the patterns %o is %s", (result, toolResults, outcome) => {
  expect(outcomesOf(spanned(result), { toolResults })).toEqual([outcome]);
});

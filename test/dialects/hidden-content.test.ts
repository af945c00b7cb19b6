import { describe, expect, test } from "vitest";
import { joinTurns } from "../../src/dialects/conversation.js";
import { normalizeTrace } from "../../src/dialects/normalize.js";
import { mayBeEqual } from "../../src/dialects/payloads/hidden.js";
import { REDACTED } from "../../src/util/value.js";
import { agent, chat, span, tool } from "../support/spans.js";
import { answers, asks, encoded, read, says, stepOf, user } from "./build.js";

const ORDER = { order_id: "A-1" };
const ADK = { scope: "gcp.vertex.agent" };
const MASTRA = { attributes: { "mastra.span.type": "tool_call" } };
const MCP = { ...ADK, attributes: { "gen_ai.tool.type": "MCPTool" } };
const [BEFORE, AFTER] = [chat("before", [10, 20]), chat("after", [50, 60])];
const refund = (given) => tool("refund", [30, 40], given);
const countOf = (trace, kind) => trace.steps.filter((step) => step.kind === kind).length;

/** The spans as a conversation's turn, which begins `n` seconds in. */
function turn(n, spans) {
  const [traceId, laterNs] = [String(n).repeat(32), BigInt(n * 1e9)];
  const moved = (one) => ({ ...one, traceId, startNs: one.startNs + laterNs, endNs: one.endNs + laterNs });
  return normalizeTrace({ traceId, spans: [agent([0, 100]), ...spans].map(moved), logs: [] });
}

test.each([
  [{ id: REDACTED, amount: 5 }, { id: "A-1", amount: 5 }, true],
  [REDACTED, ORDER, true],
  [[`order ${REDACTED}`], ["order A-1"], true],
  [{ id: REDACTED, amount: 5 }, { id: "A-1", amount: 6 }, false],
  [{ id: REDACTED }, { sku: "A-1" }, false],
  [[REDACTED], [1, 2], false],
])("%j and %j may be equal: %s", (a, b, expected) => {
  expect(mayBeEqual(a, b)).toBe(expected);
});

describe("the outcome of a call whose result is hidden", () => {
  test.each([
    ["is redacted where failures are results", [BEFORE, refund({ ...MASTRA, result: REDACTED }), AFTER], "unknown"],
    ["is redacted elsewhere", [BEFORE, refund({ result: REDACTED }), AFTER], "succeeded"],
    ["is redacted only in part", [BEFORE, refund({ ...MASTRA, result: { id: REDACTED } }), AFTER], "succeeded"],
    ["is not captured", [BEFORE, refund(MASTRA), AFTER], "succeeded"],
    ["ends a run that may pause", [BEFORE, refund(ADK)], "unknown"],
    ["ends another run", [BEFORE, refund(MASTRA)], "succeeded"],
    ["ends a run, and is recorded after all", [BEFORE, refund({ ...ADK, result: ORDER })], "succeeded"],
    ["ends a run with an error", [BEFORE, refund({ ...ADK, failed: true })], "failed"],
    ["lies within a run that may pause", [BEFORE, refund(ADK), AFTER], "succeeded"],
    ["resumes a run, and may be refused", [refund(ADK), AFTER], "unknown"],
    ["resumes another run", [refund({}), AFTER], "succeeded"],
    ["is that of an MCP tool", [BEFORE, refund(MCP), AFTER], "unknown"],
    ["is that of an MCP tool with an error", [BEFORE, refund({ ...MCP, failed: true }), AFTER], "failed"],
  ])("%s", (_, spans, outcome) => {
    expect(stepOf(read(spans), "refund").outcome).toBe(outcome);
  });

  test("is settled by tool_results", () => {
    const toolResults = { succeeded: [/^\[REDACTED\]$/] };
    const trace = read([BEFORE, refund({ ...MASTRA, result: REDACTED }), AFTER], { toolResults });
    expect(stepOf(trace, "refund").outcome).toBe("succeeded");
  });
});

describe("a conversation", () => {
  const paused = (args) => refund({ args, attributes: { "spanjudge.outcome": "paused" } });
  const prompted = (...input) => chat("after", [50, 60], { input, output: "Done" });
  const other = { order_id: "B-2" };

  test.each([
    ["resumes a call that may have paused", [BEFORE, refund(ADK)], [refund(ADK), AFTER], ["unknown"]],
    ["asks for such a call anew", [BEFORE, refund(ADK)], [BEFORE, refund(ADK), AFTER], ["unknown", "succeeded"]],
    ["resumes a redacted call", [BEFORE, paused(REDACTED)], [refund({ args: ORDER }), AFTER], ["succeeded"]],
    ["hides what became of a paused call", [BEFORE, paused(ORDER)], [AFTER], ["unknown"]],
    ["moves on from a paused call", [BEFORE, paused(ORDER)], [prompted(user("Never mind"))], ["paused"]],
    [
      "shows the result of another call",
      [BEFORE, paused(ORDER)],
      [prompted(user("Go"), asks(["refund", other, "t2"]), answers("t2", "ok"))],
      ["paused", "succeeded"],
    ],
  ])("%s", (_, first, second, outcomes) => {
    const { tool_calls } = joinTurns([turn(1, first), turn(2, second)]).variables;
    expect(tool_calls.map(({ outcome }) => outcome)).toEqual(outcomes);
  });

  test.each([
    ["a model call", [BEFORE, refund({}), AFTER], true],
    ["a tool span", [BEFORE, refund({})], false],
  ])("counts no call for an unidentified result after %s", (_, first, isOpen) => {
    const joined = joinTurns([turn(1, first), turn(2, [prompted(user("Go"), answers(undefined, "ok"))])]);
    expect([countOf(joined, "tool"), joined.hiddenToolCalls !== null]).toEqual([1, isOpen]);
  });
});

describe("model spans", () => {
  const first = (given) => chat("first", [10, 50], { tokens: [100, 10], ...given });
  const second = (given) => chat("second", [11, 49], { scope: "other", ...given });
  const inner = [20, 30].map((at) => chat(`inner${at}`, [at, at + 5], { parent: "first", tokens: [100, 10] }));

  test.each([
    ["one reply is redacted", [first({ output: REDACTED }), second({ output: "Hi", tokens: [100, 10] })], 1],
    ["the tokens differ too", [first({ output: REDACTED }), second({ output: "Hi", tokens: [100, 11] })], 2],
    ["one has no count of its output", [first({}), second({ tokens: [100] })], 1],
    ["its input differs too", [first({}), second({ tokens: [90] })], 2],
    ["one instrumentation records both", [first({}), second({ tokens: [100], scope: "test" })], 2],
    ["a call is held open around two others", [first({}), ...inner], 3],
    ["a wrapper has their sum", [first({ tokens: [200, 20] }), ...inner], 2],
  ])("where %s", (_, spans, count) => {
    expect(countOf(read(spans), "llm")).toBe(count);
  });

  const unknown = (times, count) => span("x", times, { attributes: { "acme.usage.output_tokens": count } });
  const adk = (attributes) => first({ name: "call_llm", attributes });
  const RESPONSE = "gcp.vertex.agent.llm_response";

  test.each([
    ["an unrecognised twin has fewer", [first({}), unknown([11, 49], 9)], "disputed"],
    ["it has as many", [first({}), unknown([11, 49], 10)], undefined],
    ["it ran later", [first({}), unknown([60, 70], 9)], undefined],
    ["ADK's response is redacted", [adk({ [RESPONSE]: REDACTED })], "partial"],
    ["it is recorded", [adk(encoded({ [RESPONSE]: { content: { parts: [] } } }))], undefined],
    ["thinking is counted apart", [adk({ "gen_ai.usage.reasoning.output_tokens": 5 })], undefined],
  ])("have tokens in doubt or not, where %s", (_, spans, doubt) => {
    expect(stepOf(read(spans), "first").usageDoubt).toBe(doubt);
  });
});

describe("an unrecognised span", () => {
  const asking = (name) => chat("before", [10, 20], { input: "Go", output: [asks([name, ORDER, "t1"])] });
  const next = (...input) => chat("after", [50, 60], { input: [user("Go"), ...input], output: [says("Done")] });
  const answered = (name) => next(asks([name, ORDER, "t1"]), answers("t1", "ok"));
  const app = (given) => span("app", [30, 40], given);

  test.each([
    ["follows an unanswered request", [asking("transfer"), app({}), next()], true],
    ["follows an answered one", [asking("transfer"), app({}), answered("transfer")], false],
    ["follows the answer's tool", [asking("final_answer"), app({}), next()], false],
    ["is a web request", [asking("transfer"), app({ attributes: { "http.method": "GET" } }), next()], false],
    ["comes after the next model call", [asking("transfer"), next(), span("app", [70, 80])], false],
  ])("may hide a call or not, if it %s", (_, spans, hides) => {
    expect(read(spans).hiddenToolCalls !== null).toBe(hides);
  });

  test.each([
    ["shop_search", 1],
    ["app", 2],
  ])("named %s, around the tool search, leaves %i calls", (name, count) => {
    const served = tool("search", [32, 38], { parent: "app" });
    expect(countOf(read([asking("shop_search"), app({ name }), served, answered("shop_search")]), "tool")).toBe(count);
  });

  test.each([
    ["an agent", agent([20, 80], { id: "between", parent: "held" }), ["llm"]],
    ["an app's span", span("between", [20, 80], { parent: "held" }), []],
  ])("with tokens, under %s inside a model span", (_, between, kinds) => {
    const counted = app({ parent: "between", attributes: { "acme.input_tokens": 5 } });
    expect(stepOf(read([chat("held", [10, 90]), between, counted]), "app").possibleKinds).toEqual(kinds);
  });
});

test.each([
  [{ arguments: ORDER }, true],
  [{ arguments: "A-1" }, false],
  [{ arguments: ORDER, dry_run: true }, false],
  [{ order: ORDER }, false],
])("the arguments %j may hide their names: %s", (args, hidden) => {
  expect(stepOf(read([refund({ args })]), "refund").positionalArguments).toBe(hidden);
});

test.each([
  ["a later turn's span is unrecognised", chat("call", [50, 60], { input: "Second" }), "Second"],
  ["the turn's own prompt differs", chat("call", [12, 18], { input: "Second", parent: "turn" }), "First"],
])("the request of a session, where %s", (_, call, input) => {
  const first = span("turn", [10, 20], { name: "agent_turn", attributes: { "lk.user_input": "First" } });
  expect(read([first, call]).variables.input).toBe(input);
});

test.each([
  ["removed", {}, `Do ${REDACTED}`],
  ["empty", { crew_inputs: "" }, "Do {request}"],
])("a crew's task, where its inputs are %s", (_, inputs, input) => {
  const attributes = encoded({ crew_tasks: [{ description: "Do {request}" }], ...inputs });
  expect(read([span("root", [0, 10], { attributes })]).variables.input).toBe(input);
});

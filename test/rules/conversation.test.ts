import { describe, expect, test } from "vitest";
import { compileConfig } from "../../src/config/load.js";
import { joinTurns } from "../../src/dialects/conversation.js";
import { normalizeTrace } from "../../src/dialects/normalize.js";
import { evaluateConversation } from "../../src/rules/evaluate.js";
import { scratch, spanjudge } from "../support/cli.js";
import { otlpJson } from "../support/otlp.js";
import { asTrace } from "../support/refunds.js";
import { agent, chat, retrieval, tool } from "../support/spans.js";

const attributes = { "gen_ai.conversation.id": "c-1" };
const text = (role, content) => ({ role, parts: [{ type: "text", content }] });
const asks = (name) => ({ role: "assistant", parts: [{ type: "tool_call", id: name, name, arguments: {} }] });
const result = (id) => ({ role: "tool", parts: [{ type: "tool_call_response", id, response: "done" }] });

/** A turn of 100 ms, whose trace id repeats the digit. */
const turn = (digit, from, steps) =>
  asTrace([...steps, agent([from, from + 100], { attributes })], { traceId: digit.repeat(32) });
const read = (turns) => turns.map((spans) => normalizeTrace({ traceId: spans[0].traceId, spans, logs: [] }));

async function scores(rule, turns, settings = {}) {
  const value = { ...settings, rules: [{ name: "rule", scope: "conversation", ...rule }] };
  const { rules, reading } = await compileConfig({ value, source: "test" });
  return (await evaluateConversation(read(turns), rules, reading)).scores;
}

const opening = [text("user", "I am Ann"), asks("verify"), result("verify")];
const history = [...opening, text("assistant", "Hello"), text("user", "Refund me")];
const verified = (from = 0) =>
  turn("b", from, [
    tool("verify", [from + 10, from + 20]),
    chat("greet", [from + 30, from + 40], { input: opening, output: "Hello", tokens: [10, 1] }),
  ]);
const refunded = (from = 1000) =>
  turn("a", from, [
    tool("refund", [from + 10, from + 20]),
    chat("answer", [from + 30, from + 40], { input: history, output: "Done", tokens: [20, 2] }),
  ]);
const check = { Precedes: { first: { tool: "verify" }, then: { tool: "refund" } } };

describe("a conversation's variables", () => {
  test.each([
    { why: "turns given out of order", from: 1000, duration: 1.1 },
    { why: "turns that start together", from: 0, duration: 0.1 },
  ])("cover $why", ({ from, duration }) => {
    const { variables } = joinTurns(read([refunded(from), verified()]));
    expect(variables).toMatchObject({ input: "I am Ann", output: "Done", conversation_id: "c-1", duration });
    expect(variables.usage.total_tokens).toBe(33);
    expect(variables.tool_calls.map(({ name }) => name)).toEqual(["verify", "refund"]);
    expect(variables.messages.map(({ content }) => content)).toEqual([
      "I am Ann",
      "",
      "done",
      "Hello",
      "Refund me",
      "Done",
    ]);
  });

  test("leave the turns as they were", () => {
    const turns = read([verified(), refunded()]);
    joinTurns(turns);
    expect(turns[1].steps.map(({ rank }) => rank)).toEqual([0, 1, 2]);
  });
});

describe("a turn that takes up the request of the one before", () => {
  const paused = turn("1", 0, [chat("plan", [10, 20], { input: opening.slice(0, 1), output: [asks("verify")] })]);
  const resumed = (...steps) =>
    turn("2", 1000, [...steps, chat("greet", [1030, 1040], { input: opening, output: "Hello" })]);

  test("does not repeat its messages", () => {
    const { messages } = joinTurns(read([paused, resumed()])).variables;
    expect(messages.map(({ role }) => role)).toEqual(["user", "assistant", "tool", "assistant"]);
  });

  test.each([
    { why: "the client ran", steps: [], status: "fail" },
    { why: "ran on approval", steps: [tool("verify", [1010, 1020])], status: "fail" },
  ])("does not hide a call that $why", async ({ steps, status }) => {
    const banned = { check: { NoMatchingSpan: { tool: "verify" } } };
    expect(await scores(banned, [paused, resumed(...steps)])).toMatchObject([{ status }]);
  });
});

describe("rules across turns", () => {
  test.each([
    { why: "all turns", turns: [verified(), refunded()], status: "pass" },
    { why: "a missing turn", turns: [refunded()], status: "inconclusive" },
    { why: "assume_complete", turns: [refunded()], settings: { assume_complete: true }, status: "fail" },
  ])("return $status with $why", async ({ turns, settings, status }) => {
    expect(await scores({ check }, turns, settings)).toMatchObject([{ status, conversation_id: "c-1" }]);
  });

  test.each([
    { from: 0, status: "pass" },
    { from: 2000, status: "fail" },
  ])("$status a retrieval at $from ms for the last answer", async ({ from, status }) => {
    const search = turn("1", 0, [retrieval("search", [from + 10, from + 20], { documents: [{ content: "policy" }] })]);
    const answer = turn("2", 1000, [chat("answer", [1010, 1020], { input: "And?", output: "Yes" })]);
    expect(await scores({ check: "RetrievalBeforeGeneration" }, [search, answer])).toMatchObject([{ status }]);
  });

  test("score each span under its own turn, though span ids repeat", async () => {
    const turns = [
      turn("1", 0, [tool("pay", [10, 20], { failed: true })]),
      turn("2", 1000, [tool("pay", [1010, 1020])]),
    ];
    const found = await scores({ each: { kind: "tool" }, check: { NoMatchingSpan: { failed: true } } }, turns);
    expect(found.map(({ trace_id, status }) => [trace_id[0], status])).toEqual([
      ["1", "fail"],
      ["2", "pass"],
    ]);
    expect(found[0].id).not.toBe(found[1].id);
  });

  test("are checked over several files, and name the turn that failed", async () => {
    const cwd = scratch({
      "spanjudge.yaml": JSON.stringify({ rules: [{ name: "verify-first", scope: "conversation", check }] }),
      "1.json": JSON.stringify(otlpJson(turn("1", 0, [tool("refund", [10, 20])]))),
      "2.json": JSON.stringify(otlpJson(turn("2", 1000, [tool("verify", [1010, 1020])]))),
    });
    const { code, stdout } = await spanjudge(["check", "2.json", "1.json", "--format", "json"], { cwd });
    expect(JSON.parse(stdout).scores).toMatchObject([{ status: "fail", trace_id: "1".repeat(32) }]);
    expect(code).toBe(1);
  });
});

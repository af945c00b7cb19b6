import { describe, expect, test } from "vitest";
import { compileConfig } from "../../src/config/load.js";
import { RECORD_LIMITS } from "../../src/guard/history.js";
import { LocalGuard } from "../../src/guard/local-guard.js";
import { refusalOf } from "../../src/guard/refusal.js";
import { createGuard, loadConfig } from "../../src/index.js";
import { read } from "../dialects/build.js";
import { tool } from "../support/spans.js";

const same = "$.arguments.id";
const LOOKUP_FIRST = { Precedes: { first: { tool: "lookup" }, then: { tool: "refund" }, same } };
const ONCE = { SpanCount: { query: { tool: "refund" }, max: 1 } };
const conversation_id = "c";
const A = { id: "A-1" };

const guardOf = (checks, rule = {}, settings = {}) =>
  createGuard({
    ...settings,
    rules: checks.map((check, index) => ({ name: `r${index}`, enforce: "deny", check, ...rule })),
  });
const propose = (guard, name, args = A, id = undefined) =>
  guard.check({ conversation_id, call: { id, name, arguments: args } });
const decisionOf = async (...given) => (await propose(...given)).decision;
async function run(guard, name, args = A, ending = { result: "ok" }) {
  const { decision, call_id } = await propose(guard, name, args);
  if (decision !== "deny") await guard.record({ conversation_id, call: { id: call_id, ...ending } });
  return decision;
}

test("a denied call does not count, and its refusal says what is missing", async () => {
  const guard = guardOf([LOOKUP_FIRST, ONCE]);
  expect(await propose(guard, "refund")).toMatchObject({
    decision: "deny",
    reasons: [{ rule: "r0", status: "fail" }],
    refusal: expect.stringMatching(/^Stopped by Spanjudge guard: .*refund \(id A-1\) ran without lookup before it/),
  });
  expect([await run(guard, "lookup"), await run(guard, "refund"), await run(guard, "refund")]).toEqual([
    "allow",
    "allow",
    "deny",
  ]);
});

test.each([
  ONCE,
  { SpanCount: { query: { tool: "refund", failed: false }, max: 1 } },
  { NeverAfter: { after: { tool: "refund", failed: false }, forbid: { tool: "refund" }, same } },
  { NoLoops: 1 },
  { MaxToolCalls: { max_calls: 1, include_failed: false } },
])("of concurrent calls, %j allows one", async (check) => {
  const guard = guardOf([check]);
  const decisions = await Promise.all(Array.from({ length: 20 }, () => decisionOf(guard, "refund")));
  expect(decisions.filter((decision) => decision === "allow")).toHaveLength(1);
});

test.each([
  [undefined, "deny"],
  [{ result: "Error: no such order" }, "deny"],
  [{ result: { isError: true, content: [{ type: "text", text: "No" }] } }, "deny"],
  [{ result: "found", outcome: "failed" }, "deny"],
  [{ result: "Error: in the log", outcome: "succeeded" }, "allow"],
  [{}, "allow"],
])("after a lookup that ended with %j, a refund gets %s", async (ending, decision) => {
  const guard = guardOf([LOOKUP_FIRST]);
  await (ending ? run(guard, "lookup", A, ending) : propose(guard, "lookup"));
  expect(await decisionOf(guard, "refund")).toBe(decision);
});

test("a request that is sent again is the same call, until the call has ended", async () => {
  const guard = guardOf([ONCE]);
  expect([await decisionOf(guard, "refund", A, "x"), await decisionOf(guard, "refund", A, "x")]).toEqual([
    "allow",
    "allow",
  ]);
  expect(await decisionOf(guard, "refund", { id: "B-2" }, "x")).toBe("deny");
  for (const _ of [1, 2]) await guard.record({ conversation_id, call: { id: "x", result: "ok" } });
  expect(await decisionOf(guard, "refund", A, "x")).toBe("deny");
  await expect(guard.record({ conversation_id, call: { id: "y" } })).rejects.toThrow(/no call with the id "y"/);
});

test.each([
  ["trace", "deny"],
  ["conversation", "allow"],
])("under scope %s, a lookup of the turn before gives %s", async (scope, decision) => {
  const guard = guardOf([LOOKUP_FIRST], { scope });
  await run(guard, "lookup");
  await guard.record({ conversation_id, user_message: "Refund it" });
  expect(await decisionOf(guard, "refund")).toBe(decision);
});

test.each([
  ["deny", undefined, "deny", "deny"],
  ["deny", "ask", "deny", "ask"],
  ["deny", "allow", "deny", "allow"],
  ["ask", undefined, "ask", "ask"],
  ["log", undefined, "allow", "allow"],
])(
  "enforce %s with on_unknown %s gives %s for a failure and %s for a doubt",
  async (enforce, on_unknown, failure, doubt) => {
    const guard = guardOf(
      [{ NoMatchingSpan: { tool: "refund", where: { path: "$.arguments.sum", gt: 5 } } }],
      { enforce },
      { guard: { on_unknown } },
    );
    expect([await propose(guard, "refund", { sum: 9 }), await propose(guard, "refund", '{"sum": ')]).toMatchObject([
      { decision: failure, reasons: [{ status: "fail" }] },
      { decision: doubt, reasons: [{ status: "inconclusive" }] },
    ]);
  },
);

test("`within` uses the record's times, and is unknown for messages", async () => {
  const rules = [{ name: "r", enforce: "deny", check: { Precedes: { ...LOOKUP_FIRST.Precedes, within: 60 } } }];
  let now = 1e12;
  const guard = new LocalGuard(await compileConfig({ value: { rules }, source: "test" }), () => now);
  await run(guard, "lookup");
  now += 59_000;
  expect(await run(guard, "refund")).toBe("allow");
  now += 2000;
  expect((await propose(guard, "refund")).reasons).toMatchObject([{ status: "fail" }]);
  const messages = [asks(["lookup", "1"]), { role: "tool", tool_call_id: "1", content: "ok" }];
  expect((await guard.check({ messages, call: { name: "refund", arguments: A } })).reasons).toMatchObject([
    { status: "inconclusive" },
  ]);
});

test("a record that lost its start proves no absence", async () => {
  const guard = guardOf([ONCE], { scope: "conversation" });
  await run(guard, "refund");
  for (const _ of [1, 2]) await guard.record({ conversation_id, user_message: "x".repeat(RECORD_LIMITS.bytes / 2) });
  expect(await propose(guard, "refund")).toMatchObject({ decision: "deny", reasons: [{ status: "inconclusive" }] });
  expect(await decisionOf(guard, "lookup")).toBe("allow");
});

function asks(...calls) {
  const tool_calls = calls.map(([name, id]) => ({
    id,
    type: "function",
    function: { name, arguments: JSON.stringify(A) },
  }));
  return { role: "assistant", content: null, tool_calls };
}

describe("with messages", () => {
  const decide = async (check, messages, id) =>
    (await guardOf([check]).check({ messages, call: { id, name: "refund", arguments: A } })).decision;

  test("the calls of one reply count in their order, and satisfy nothing", async () => {
    const twice = [asks(["refund", "1"], ["refund", "2"])];
    expect([await decide(ONCE, twice, "1"), await decide(ONCE, twice, "2")]).toEqual(["allow", "deny"]);
    expect(await decide(LOOKUP_FIRST, [asks(["lookup", "1"], ["refund", "2"])], "2")).toBe("deny");
    expect(await decide(ONCE, [asks(["refund", "1"])])).toBe("allow");
  });

  test("a refused call does not count", async () => {
    const endingIn = (content) => [asks(["refund", "1"]), { role: "tool", tool_call_id: "1", content }];
    expect([await decide(ONCE, endingIn(refusalOf(["No"]))), await decide(ONCE, endingIn("done"))]).toEqual([
      "allow",
      "deny",
    ]);
  });

  test("of Anthropic's shape", async () => {
    const messages = (is_error) => [
      { role: "assistant", content: [{ type: "tool_use", id: "t", name: "lookup", input: A }] },
      { role: "user", content: [{ type: "tool_result", tool_use_id: "t", content: "It is here", is_error }] },
    ];
    expect([await decide(LOOKUP_FIRST, messages(false)), await decide(LOOKUP_FIRST, messages(true))]).toEqual([
      "allow",
      "deny",
    ]);
  });

  test("calls that share an id, or only their arguments, are different calls", async () => {
    expect(await decide(ONCE, [asks(["refund", "0"], ["refund", "0"])], "0")).toBe("deny");
    expect(await decide(ONCE, [asks(["refund", "1"])], "2")).toBe("deny");
  });

  test("a result with another id answers no call", async () => {
    const messages = [asks(["lookup", "1"]), { role: "tool", tool_call_id: "9", content: "ok" }];
    expect(await decide(LOOKUP_FIRST, messages)).toBe("deny");
  });

  test.each([
    { parts: [{ type: "tool-refund", toolCallId: "1", state: "output-available", input: A, output: "ok" }] },
    { content: "", toolInvocations: [{ toolCallId: "1", toolName: "refund", state: "result", args: A }] },
  ])("of the AI SDK's UI, it rejects", (message) =>
    expect(decide(ONCE, [{ role: "assistant", ...message }])).rejects.toThrow(/convertToModelMessages/),
  );

  test("of no known shape, it rejects", () =>
    expect(decide(ONCE, [{ said: "Hi" }])).rejects.toThrow(/messages\[0\] is in no known/));
});

test("a call of an earlier turn that never ended does not excuse a new one with its id", async () => {
  const guard = guardOf([ONCE], { scope: "conversation" });
  await propose(guard, "refund", A, "call_0");
  await guard.record({ conversation_id, user_message: "Again" });
  expect(await decisionOf(guard, "refund", A, "call_0")).toBe("deny");
});

test("a refusal says that a running lookup has not finished", async () => {
  const guard = guardOf([LOOKUP_FIRST]);
  await propose(guard, "lookup");
  expect((await propose(guard, "refund")).refusal).toMatch(/lookup had not finished before refund/);
});

test("of two calls that a person approves, a once-only rule lets one run", async () => {
  const guard = createGuard({
    rules: [
      { name: "once", enforce: "deny", check: ONCE },
      { name: "always", enforce: "ask", check: { ToolCalls: { must_exclude: "refund" } } },
    ],
  });
  const refund = guard.wrap("refund", () => "done", { approve: () => true });
  expect(await Promise.all([refund(A), refund(A)])).toEqual(["done", expect.stringMatching(/most allowed is 1/)]);
});

describe("with an id that is used again", () => {
  const B = { id: "B-2" };
  const answer = (guard, result) => guard.record({ conversation_id, call: { id: "0", result } });

  test("a result does not go to a call of an earlier turn", async () => {
    const guard = guardOf([LOOKUP_FIRST], { scope: "conversation" });
    await propose(guard, "lookup", A, "0");
    await guard.record({ conversation_id, user_message: "The other one" });
    await propose(guard, "lookup", B, "0");
    for (const _ of [1, 2]) await answer(guard, "found");
    expect([await decisionOf(guard, "refund", A), await decisionOf(guard, "refund", B)]).toEqual(["deny", "allow"]);
  });

  test("the results of calls that run together satisfy nothing", async () => {
    const guard = guardOf([LOOKUP_FIRST]);
    for (const args of [A, B]) await propose(guard, "lookup", args, "0");
    for (const result of ["found", "Error: no such order"]) await answer(guard, result);
    expect([await decisionOf(guard, "refund", A), await decisionOf(guard, "refund", B)]).toEqual(["deny", "deny"]);
  });
});

const LARGE = { NoMatchingSpan: { tool: "refund", where: { path: "$.arguments.sum", gt: 5 } } };

test("an infinite amount is over a limit, and a returned error is a failure", async () => {
  expect(await decisionOf(guardOf([LARGE]), "refund", JSON.parse('{"sum": 1e999}'))).toBe("deny");
  const guard = guardOf([LOOKUP_FIRST]);
  await run(guard, "lookup", A, { result: new Error("down") });
  expect(await decisionOf(guard, "refund")).toBe("deny");
});

test("wrap runs only what is allowed or approved, and records how it ended", async () => {
  const guard = createGuard(
    await loadConfig({
      rules: [
        { name: "first", enforce: "deny", check: LOOKUP_FIRST },
        { name: "once", enforce: "ask", check: ONCE },
      ],
    }),
  );
  const [made, answers] = [[], [false, true]];
  const lookup = guard.wrap("lookup", async ({ broken }) => (broken ? Promise.reject(new Error("down")) : "found"));
  const refund = guard.wrap("refund", (args) => made.push(args), { approve: () => answers.shift() });
  await expect(lookup({ ...A, broken: true })).rejects.toThrow("down");
  expect(await refund(A)).toMatch(/lookup failed before refund/);
  await lookup(A);
  expect([await refund(A), await refund(A), await refund(A)]).toEqual([
    1,
    expect.stringMatching(/most allowed is 1/),
    2,
  ]);
});

test.each([
  [{ check: { FollowedBy: { trigger: { tool: "a" }, response: { tool: "b" } } } }, /only once the run is over/],
  [{ check: { ToolCalls: ["a"] } }, /must_include/],
  [{ check: { SpanCount: { query: { tool: "a" }, min: 1 } } }, /`min`/],
  [
    { check: { NoMatchingSpan: { tool: "a", where: { path: "$.result.ok", equals: true } } } },
    /not known before the call/,
  ],
  [{ check: { NoMatchingSpan: { tool: "a", followed_by: { tool: "b" } } } }, /cannot test `followed_by`/],
  [{ check: { Precedes: { first: { kind: "retriever" }, then: { tool: "b" } } } }, /sees only tool calls/],
  [{ check: { Any: [ONCE, { HasMatchingSpan: { tool: "a" } }] } }, /one of its parts/],
  [{ check: { Not: ONCE } }, /only once the run is over/],
  [{ check: ONCE, when: { service: "shop" } }, /sees only tool calls/],
  [{ check: ONCE, each: { kind: "agent" } }, /no `each`/],
])("enforce is rejected on %j", async (rule, message) => {
  await expect(loadConfig({ rules: [{ name: "r", enforce: "deny", ...rule }] })).rejects.toThrow(message);
});

test.each([
  [{ call: { name: "refund" } }, /either `messages` or `conversation_id`/],
  [{ conversation_id, call: {} }, /name/],
  [undefined, /./],
])("the request %j is rejected", (request, message) => expect(guardOf([ONCE]).check(request)).rejects.toThrow(message));

test("a config that enforces nothing is an error", () =>
  expect(propose(createGuard({ rules: [{ name: "r", check: ONCE }] }), "refund")).rejects.toThrow(
    /would allow everything/,
  ));

test.each([
  [refusalOf(["No"]), "denied"],
  [`Error: ${refusalOf(["No"])}`, "denied"],
  [{ error: refusalOf(["No"]) }, "denied"],
  [`The log of Monday has this line, among others. ${refusalOf(["No"])}`, "succeeded"],
])("a tool span with the result %j is %s", (result, outcome) => {
  expect(read([tool("refund", [10, 20], { result })]).variables.tool_calls[0].outcome).toBe(outcome);
});

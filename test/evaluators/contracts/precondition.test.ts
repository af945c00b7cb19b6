import { describe, expect, test } from "vitest";
import { compileConfig } from "../../../src/config/load.js";
import { decide } from "../../../src/guard/decide.js";
import { LocalGuard } from "../../../src/guard/local-guard.js";
import { answers, asks, says, user } from "../../dialects/build.js";
import { evaluate, judge } from "../../support/check.js";
import { agent, chat, tool } from "../../support/spans.js";
import { stray, table } from "./table.js";

const same = "$.arguments.id";
const refundIf = (holds, given) => ({ Precondition: { call: { tool: "refund" }, given, holds } });
const withOrder = (holds, more = {}, kind = "latest") =>
  refundIf(holds, { order: { [kind]: { tool: "lookup" }, same, ...more } });
const withPast = (holds) => refundIf(holds, { past: { all: { tool: "refund" }, same } });
const OPEN = withOrder("order.result.open");
const FIRST_OPEN = withOrder("order.result.open", {}, "first");
const IN_TOTAL = withPast("sum(past.map(r, r.arguments.amount)) + call.arguments.amount <= 0.3");

const lookup = (at, open, rest = {}) =>
  tool("lookup", [at, at + 10], { id: `l${at}`, args: { id: "A" }, result: { open }, ...rest });
const refund = (at, amount = 1, rest = {}) =>
  tool("refund", [at, at + 10], { id: `r${at}`, args: { id: "A", amount }, result: "done", ...rest });
const unknown = { attributes: { "spanjudge.outcome": "unknown" } };
const keyless = { args: undefined };
const last = refund(500);

describe("latest and first", () => {
  table([
    ["no refund", OPEN, [lookup(10, true)], "skip"],
    ["open", OPEN, [lookup(10, true), last], "pass", { evidence: ["r500", "l10"] }],
    [
      "open, then closed",
      OPEN,
      [lookup(10, true), lookup(30, false), last],
      "fail",
      {
        reason: /^refund needs `order.result.open`, which is false, where order.result.open is false$/,
        evidence: ["r500", "l30"],
      },
    ],
    ["closed, then open", OPEN, [lookup(10, false), lookup(30, true), last], "pass"],
    ["first closed", FIRST_OPEN, [lookup(10, false), lookup(30, true), last], "fail"],
    ["first open", FIRST_OPEN, [lookup(10, true), lookup(30, false), last], "pass"],
    [
      "no lookup",
      OPEN,
      [last],
      "fail",
      { reason: /refund \(id A\) needs an earlier lookup with the same id, and there is none/ },
    ],
    ["another order", OPEN, [lookup(10, true, { args: { id: "B" } }), last], "fail"],
    ["a failed lookup", OPEN, [lookup(10, true, { failed: true }), last], "fail", { reason: /lookup failed/ }],
    ["a failed lookup replaces nothing", OPEN, [lookup(10, true), lookup(30, false, { failed: true }), last], "pass"],
    ["a lookup that overlaps", OPEN, [lookup(495, true), last], "fail", { reason: /had not finished/ }],
    ["a later lookup", OPEN, [lookup(10, true), last, lookup(600, false)], "pass"],
    ["optional", withOrder("order == null", { optional: true }), [last], "pass"],
    [
      "a list",
      withOrder(["true", "call.arguments.amount > 5"]),
      [lookup(10, true), last],
      "fail",
      { reason: /needs `call.arguments.amount > 5`.* is 1$/ },
    ],
    [
      "a misspelt key",
      withOrder("order.result.opn"),
      [lookup(10, true), last],
      "error",
      { reason: /Did you mean "open"/ },
    ],
    ["false beats an error", withOrder(["order.result.opn", "false"]), [lookup(10, true), last], "fail"],
    ["not a condition", refundIf("1"), [last], "error"],
    ["now", refundIf("now == timestamp(1780000000) + duration('500ms')"), [last], "pass"],
  ]);
  const ids = withOrder("order.result.open", { same: { first: same, then: "$.arguments.ids[*]" } });
  const both = refund(500, 1, { args: { ids: ["A", "B"] } });
  table([
    ["each of two keys", ids, [lookup(10, true), lookup(30, true, { args: { id: "B" } }), both], "pass"],
    ["one of two keys", ids, [lookup(10, false), lookup(30, true, { args: { id: "B" } }), both], "fail"],
  ]);
});

describe("doubt decides only where it could change the answer", () => {
  table(
    [
      ["an unknown outcome", (open) => lookup(30, open, unknown), /whether lookup succeeded/],
      ["an unrecorded key", (open) => lookup(30, open, keyless), /not recorded in full/],
      ["an overlap", (open) => lookup(15, open), /either may be the latest/],
    ].flatMap(([why, second, reason]) => [
      [`${why} that agrees`, OPEN, [lookup(10, true), second(true), last], "pass"],
      [`${why} that is as bad`, OPEN, [lookup(10, false), second(false), last], "fail"],
      [`${why} that differs`, OPEN, [lookup(10, true), second(false), last], "inconclusive", { reason }],
      [`${why} that is replaced`, OPEN, [lookup(10, true), second(false), lookup(90, true), last], "pass"],
    ]),
  );
  table([
    ["only an unsure lookup", OPEN, [lookup(10, true, unknown), last], "inconclusive"],
    ["only an unsure and closed lookup", OPEN, [lookup(10, false, unknown), last], "fail"],
    ["an unsure lookup after the first", FIRST_OPEN, [lookup(10, true), lookup(30, false, unknown), last], "pass"],
    [
      "an unsure lookup before the first",
      FIRST_OPEN,
      [lookup(10, false, unknown), lookup(30, true), last],
      "inconclusive",
    ],
    ["no result", OPEN, [lookup(10, true, { result: undefined }), last], "inconclusive"],
    ["no key on the call", OPEN, [lookup(10, true), refund(500, 1, keyless)], "inconclusive"],
    ["a missing span", OPEN, [lookup(10, true), last, stray], "inconclusive"],
    [
      "a missing span may be the optional call",
      withOrder("[order].size() == 1", { optional: true }),
      [last, stray],
      "inconclusive",
    ],
    ["a missing span that cannot help", withOrder(["order.result.open", "false"]), [last, stray], "fail"],
  ]);
});

describe("all", () => {
  table([
    ["exactly the total", IN_TOTAL, [refund(10, 0.1), refund(30, 0.2)], "pass"],
    [
      "over it",
      IN_TOTAL,
      [refund(10, 0.1), refund(30, 0.21)],
      "fail",
      { evidence: ["r30", "r10"], reason: /\)\) is 0.1, call.arguments.amount is 0.21/ },
    ],
    ["a failed refund", IN_TOTAL, [refund(10, 0.3, { failed: true }), refund(30, 0.3)], "pass"],
    ["an unsure small refund", IN_TOTAL, [refund(10, 0.1, unknown), refund(30, 0.2)], "pass"],
    ["an unsure large refund", IN_TOTAL, [refund(10, 0.2, unknown), refund(30, 0.2)], "inconclusive"],
    ["two at once", IN_TOTAL, [refund(10, 0.2), refund(15, 0.2)], "inconclusive", { reason: /still running/ }],
    ["a missing span", IN_TOTAL, [refund(10, 0.1), stray], "inconclusive"],
    ["too many already", withPast("size(past) == 0"), [refund(10), refund(30), stray], "fail"],
    [
      "oldest first",
      withPast("size(past) < 2 || past[0].arguments.amount == 7"),
      [refund(10, 7), refund(30), last],
      "pass",
    ],
  ]);

  const many = [agent([0, 1e6]), ...Array.from({ length: 5000 }, (_, at) => refund(at * 20 + 1, 0))];
  test.each([
    ["a count stays within the step limit", withPast("size(past) < 5000"), "pass"],
    ["so does the latest", refundIf("true", { one: { latest: { tool: "refund" }, same, optional: true } }), "pass"],
    ["a sum reaches it", IN_TOTAL, "error"],
    ["and that hides no failure", withPast("size(past.map(r, 1)) != 3"), "fail"],
  ])("on 5,000 calls with one key, %s", { timeout: 60_000 }, async (_why, check, status) => {
    expect((await judge(check, many)).status).toBe(status);
  });

  test("a guard counts a refund that is still running", async () => {
    const guard = new LocalGuard(await load({ enforce: "deny", check: IN_TOTAL }));
    const ask = (amount) =>
      guard.check({ conversation_id: "c", call: { name: "refund", arguments: { id: "A", amount } } });
    const decisions = await Promise.all([0.2, 0.2, 0.1].map(ask));
    expect(decisions.map(({ decision }) => decision)).toEqual(["allow", "deny", "allow"]);
  });
});

describe("the prompt", () => {
  const earlier = (open) => [
    user("Look"),
    asks(["lookup", { id: "A" }, "l"]),
    answers("l", JSON.stringify({ open })),
    says("Sure?"),
  ];
  const asked = (input) => chat("ask", [100, 110], { input, output: "One moment" });
  const AGREED = refundIf("user == 'yes'");
  const inner = [tool("helper", [200, 300]), chat("inner", [210, 220], { parent: "helper", input: "yes" })];
  table([
    ["open in the history", OPEN, [asked([...earlier(true), user("yes")]), last], "pass"],
    ["closed in the history", OPEN, [asked([...earlier(false), user("yes")]), last], "fail"],
    ["an unrecorded prompt", OPEN, [asked(undefined), last], "inconclusive"],
    ["an unrecorded prompt is older than a lookup", OPEN, [asked(undefined), lookup(200, true), last], "pass"],
    ["the user agreed", AGREED, [asked([...earlier(true), user("yes")]), last], "pass"],
    ["the user agreed to something else", AGREED, [asked([user("yes"), says("And this?"), user("no")]), last], "fail"],
    ["the user agreed afterwards", AGREED, [asked("no"), last, chat("later", [600, 610], { input: "yes" })], "fail"],
    ["a sub-agent's prompt is not the user", AGREED, [asked("no"), ...inner, last], "fail"],
    ["the user's words are not recorded", AGREED, [last], "inconclusive"],
  ]);
});

const load = (rule) => compileConfig({ value: { rules: [{ name: "rule", ...rule }] }, source: "test" });

test.each([
  [{ check: refundIf("ordr.open", { order: { latest: { tool: "a" } } }) }, /Did you mean "order"/],
  [{ check: refundIf("true", { order: {} }) }, /Give one of/],
  [{ check: refundIf("true", { now: { all: { tool: "a" } } }) }, /other than `call`/],
  [{ check: refundIf("1 +") }, /column/],
  [{ enforce: "deny", check: refundIf("call.result == 1") }, /`call.result` is not known before/],
  [{ enforce: "deny", check: refundIf("cel.bind(c, call, has(c.output))") }, /`call.output`/],
  [{ enforce: "deny", check: withPast("past.all(r, r['duration'] < 1)") }, /`duration` of `past`/],
  [{ message: "{% include 'secret' %}", check: OPEN }, /message cannot be read/],
])("rejects %j", (rule, error) => expect(load(rule)).rejects.toThrow(error));

test.each([
  [withOrder("call.arguments.result == order.result.duration"), false],
  [refundIf("user == 'yes'"), true],
])("enforces %j", async (check, needsUser) => {
  const { rules } = await load({ enforce: "deny", message: "No", check });
  expect(rules[0].check.enforcement).toEqual({ needsUser });
});

test.each([
  ["the latest call is on it", OPEN, "allow"],
  ["the first call may be lost", FIRST_OPEN, "deny"],
  ["a refund may be lost", IN_TOTAL, "deny"],
])("when the start of a guard's record is dropped and %s", async (_why, check, expected) => {
  const entry = { type: "call", arguments: { id: "A", amount: 0.1 }, state: "succeeded" };
  const entries = [{ ...entry, seq: 8, at: 1, id: "l", name: "lookup", result: { open: true } }];
  const policy = await load({ enforce: "deny", scope: "conversation", check });
  const { decision } = await decide(
    policy,
    { entries, truncated: true },
    { ...entry, seq: 9, at: 2, id: "r", name: "refund" },
  );
  expect(decision).toBe(expected);
});

describe("a rule's message", () => {
  const spans = [agent([0, 1000], { output: "Done" }), lookup(10, false), last];
  test.each([
    [
      { message: "{{ call.arguments.id }} is {{ order.result }}", check: OPEN },
      /^A is \{"open":false\}\. refund needs/,
    ],
    [{ message: "{{ order.result.open }}!", check: { Any: [refundIf("false"), OPEN] } }, /^false! refund needs/],
    [{ message: "No {{ call.tool }}.", check: { NoMatchingSpan: { tool: "refund" } } }, /^No refund\. /],
    [
      { message: "Low{{ nothing.here }}", threshold: 0.5, check: { Expression: "0.2" } },
      /^Low\. .*under the threshold/,
    ],
    [{ message: "Never", check: withOrder("true") }, /^The precondition/],
    [{ message: "Never", check: withOrder("order.result.x") }, /^refund needs/],
    [{ message: "{% for i in (1..999999999) %}x{% endfor %}", check: OPEN }, /^refund needs.*could not be rendered/],
  ])("%j", async (rule, reason) => {
    const { scores } = await evaluate({ rules: [{ name: "rule", ...rule }] }, spans);
    expect(scores[0].reason).toMatch(reason);
  });

  test("reaches the model", async () => {
    const guard = new LocalGuard(
      await load({ enforce: "deny", message: "Read {{ call.arguments.id }} first.", check: OPEN }),
    );
    const { refusal } = await guard.check({ messages: [], call: { name: "refund", arguments: { id: "A" } } });
    expect(refusal).toContain("Read A first. refund (id A) needs");
  });
});

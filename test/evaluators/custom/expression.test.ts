import { expect, test } from "vitest";
import { evaluate, judge } from "../../support/check.js";
import { agent, chat, idOf, retrieval, span, tool } from "../../support/spans.js";

const whole = [
  agent([0, 100], { input: "Refund A-1", output: "Refunded." }),
  tool("lookup", [10, 20], { args: { id: "A-1", count: 3 }, result: { ok: true } }),
  tool("refund", [30, 40], { args: { id: "A-1", amount: 12.5 }, result: "card [REDACTED]" }),
  chat("answer", [50, 60], { output: "Refunded.", tokens: [40, 8] }),
];
const traces = {
  whole,
  bare: [agent([0, 100]), tool("lookup", [10, 20]), retrieval("search", [21, 22]), chat("answer", [50, 60])],
  broken: [...whole, span("stray", [70, 80], { parent: "lost" })],
  unmetered: [...whole, chat("plan", [1, 5])],
};

test.each([
  ["whole", "usage.total_tokens < 500", "pass", /usage.total_tokens is 48/],
  ["whole", "usage.total_tokens + 1 == 49 && duration < 2", "pass"],
  ["whole", "size(tool_calls) <= 1", "fail", /`size\(tool_calls\) <= 1` is false, where size\(tool_calls\) is 2/],
  ["whole", "tool_calls[0].arguments.count == 3", "pass"],
  ["whole", "tool_calls[0].arguments == {'count': 3, 'id': 'A-1'}", "pass"],
  ["whole", "tool_calls.map(c, c.name) == ['lookup', 'refund']", "pass"],
  ["whole", "tool_calls.exists_one(c, has(c.arguments.amount) && c.arguments.amount > 12)", "pass"],
  ["whole", "cel.bind(n, size(output), n > 3 && -n < 0)", "pass"],
  ["whole", "output.lowerAscii().matches('^refund') && input.split(' ')[1] in ['A-1']", "pass"],
  ["whole", "trace.spans.exists(s, s.tool == 'delete')", "fail"],
  ["whole", "size(tool_calls) / 4", "scored", /is 0.5/],
  ["whole", "duration < 1 ? 'fast' : 'slow'", "scored", /is "fast"/],
  ["whole", "true ? null : false", "skip"],
  ["whole", "usage.total_tokens", "error", /divide it by its maximum/],
  ["whole", "tool_calls", "error", /Make it a condition/],
  ["whole", "true || outptu == ''", "error", /Did you mean "output"/],
  ["whole", "usage.total_token < 5", "error", /Did you mean "total_tokens"/],
  ["whole", "output.constructor == 1", "error"],
  ["whole", "span.name == 'a'", "error", /`each`/],
  ["whole", "1 / 0 > 1", "error", /zero/],
  ["whole", "tool_calls[1].result.contains('4111')", "inconclusive", /redacted/],
  ["whole", `'${"a".repeat(60)}!'.matches('^(a+)+$')`, "fail"],
  ["whole", `${"[0,1,2,3,4,5,6,7,8,9].all(a, ".repeat(9)}true${")".repeat(9)}`, "error", /Nest fewer/],
  ["whole", "sum([0.1, 0.2]) <= 0.3 && 0.1 + 0.2 == 0.3 && 100.1 - 100 == 0.1 && 19.99 * 3 == 59.97", "pass"],
  ["whole", "sum([]) == 0 && 0.1 + 0.2 < 0.3000001 && 1e-7 + 2e-7 == 3e-7", "pass"],
  ["whole", "min([3, 1, 2]) == 1 && max(1, 5, 2) == 5 && ['a', 'b'].max() == 'b'", "pass"],
  ["whole", "timestamp('2024-05-15') == timestamp('2024-05-14T19:00:00-05:00')", "pass"],
  ["whole", "timestamp('2024-05-15 15:00') - timestamp('2024-05-15T13:30:00.000Z') == duration('1h30m')", "pass"],
  ["whole", "timestamp(0) + duration('1.5s') > timestamp('1970-01-01T00:00:01')", "pass"],
  ["whole", "sum([duration('1m'), -duration('30s')]) * 2 / duration('1m') == 1", "pass"],
  [
    "whole",
    "string(max(timestamp(0), timestamp(60))) == '1970-01-01T00:01:00.000Z' && int(duration('2m')) == 120",
    "pass",
  ],
  ["whole", "timestamp('2024-02-30') > timestamp(0)", "error", /is not a date/],
  ["whole", "timestamp('05/06/2024') > timestamp(0)", "error", /is not a date/],
  ["whole", "duration('30d') > duration('1h')", "error", /720h/],
  ["whole", "timestamp(0) < '2024-01-01'", "error", /Convert text/],
  ["whole", "timestamp(0) + timestamp(0) > timestamp(0)", "error", /cannot be combined/],
  ["whole", "min([]) == 0", "error", /empty list/],
  ["whole", "sum(['1']) == 1", "error", /expected a number/],
  ["bare", "timestamp(output) > timestamp(0)", "inconclusive"],
  ["broken", "sum(tool_calls.map(c, 1)) < 5", "inconclusive"],
  ["broken", "max(tool_calls.map(c, 1)) < 5", "inconclusive"],
  ["bare", "output != 'no'", "inconclusive", /`output` was not recorded/],
  ["bare", "!output.contains('sorry')", "inconclusive"],
  ["bare", "usage.total_tokens < 500", "inconclusive"],
  ["bare", "tool_calls.all(c, !has(c.arguments.force))", "inconclusive", /`arguments`/],
  ["bare", "trace.spans.exists(s, s.arguments == 'x')", "inconclusive"],
  ["bare", "size(context) > 0", "inconclusive"],
  ["bare", "output != null && output != ''", "fail"],
  ["bare", "output == null || output == 'x'", "pass"],
  ["bare", "output == 'x' || size(tool_calls) == 1", "pass"],
  ["broken", "size(tool_calls) <= 3", "inconclusive", /the trace is incomplete/],
  ["broken", "size(tool_calls) <= 1", "fail"],
  ["broken", "size(tool_calls) / 4", "inconclusive"],
  ["broken", "'refund' in tool_calls.map(c, c.name)", "pass"],
  ["broken", "!tool_calls.exists(c, c.name == 'delete')", "inconclusive"],
  ["broken", "tool_calls[0].name == 'lookup'", "inconclusive"],
  ["broken", "tool_calls == []", "fail"],
  ["broken", "trace.variables.duration < 2", "inconclusive"],
  ["broken", "usage.total_tokens * 2 < 50", "fail"],
  ["unmetered", "usage.total_tokens < 500", "inconclusive"],
])("on the %s trace, %s is %s", async (trace, expression, status, reason = /./) => {
  const score = await judge({ Expression: expression }, traces[trace]);
  expect(score).toMatchObject({ status, reason: expect.stringMatching(reason) });
});

test.each([
  ["duration < < 2", /column 12/],
  ["duration < 2 &&\n  output.contians('a')", /line 2.*Did you mean "contains"/],
  ["output.matches('(?=a)')", /linear time/],
  ["output.matches(input)", /quoted pattern/],
  [`${"(".repeat(500)}1${")".repeat(500)}`, /maxDepth/],
])("rejects %s on load", async (expression, error) => {
  await expect(judge({ Expression: expression }, whole)).rejects.toThrow(error);
});

test("names the call that breaks an `all`", async () => {
  const score = await judge({ Expression: "tool_calls.all(c, c.name != 'refund')" }, whole);
  expect(score).toMatchObject({ status: "fail", span_ids: [idOf("refund")] });
});

test("reads the rule's own variables and span, and says why a variable has no value", async () => {
  const variables = { x: { from: { tool: "lookup" }, path: "$.arguments.count" }, y: { from: { tool: "absent" } } };
  const rules = [
    { name: "found", variables, check: { Expression: "x == 3" } },
    { name: "missed", variables, check: { Expression: "y == 3" } },
    { name: "each", each: { tool: "refund" }, check: { Expression: "span.arguments.amount < 10" } },
  ];
  expect((await evaluate({ rules }, whole)).scores).toMatchObject([
    { status: "pass" },
    { status: "inconclusive", reason: expect.stringMatching(/`y` has no value.*absent/) },
    { status: "fail", span_ids: [idOf("refund")] },
  ]);
});

import { expect, test } from "vitest";
import { readConfig } from "../../src/config/load.js";
import { compileRuleSet } from "../../src/config/rule-set.js";
import { normalizeTrace } from "../../src/dialects/normalize.js";
import { evaluateTrace } from "../../src/rules/evaluate.js";
import { inSample } from "../../src/rules/selection.js";
import { evaluate } from "../support/check.js";
import { refundRun } from "../support/refunds.js";
import { agent, idOf, tool } from "../support/spans.js";

const underRule = (fields, spans = refundRun(true)) =>
  evaluate({ rules: [{ name: "rule", check: "NoLoops", ...fields }] }, spans);

test.each([
  { fields: { enabled: false }, reason: /disabled/ },
  { fields: { when: { service: "billing" } }, reason: /`when`/ },
  { fields: { sample: 0 }, reason: /sample of 0/ },
  { fields: { each: { kind: "reranker" } }, reason: /`each`/ },
])("$fields produces no score, and says why", async ({ fields, reason }) => {
  expect(await underRule(fields)).toMatchObject({
    scores: [],
    unscored: [{ rule: "rule", reason: expect.stringMatching(reason) }],
  });
});

test.each([
  {
    why: "`when` needs arguments that were not recorded",
    fields: { when: { tool: "pay", where: { path: "$.arguments.sum", gt: 9 } } },
    spans: [agent([0, 9]), tool("pay", [1, 2])],
  },
  { why: "the span for `each` may be lost", fields: { each: { kind: "llm" } }, spans: [tool("pay", [1, 2])] },
])("is inconclusive where $why", async ({ fields, spans }) => {
  expect((await underRule(fields, spans)).scores).toMatchObject([{ status: "inconclusive", value: null }]);
});

test("`each` produces a score per span", async () => {
  const { scores } = await underRule({ each: { kind: "tool" }, check: { NoMatchingSpan: { tool: "issue_refund" } } });
  expect(scores).toMatchObject([
    { span_id: idOf("lookup_order"), status: "pass" },
    { span_id: idOf("issue_refund"), status: "fail" },
  ]);
  expect(scores[0].id).not.toBe(scores[1].id);
});

test("a sample is the share asked for even of ids in sequence, and lies inside a larger one", () => {
  const ids = Array.from({ length: 4000 }, (_, index) => index.toString(16).padStart(32, "0"));
  const quarter = ids.filter((id) => inSample(id, 0.25));
  expect(Math.abs(quarter.length - 1000)).toBeLessThan(90);
  expect(quarter.every((id) => inSample(id, 0.5))).toBe(true);
});

test("a check that throws, and a stored rule that no longer loads, are errors that spare the other rules", async () => {
  const [stale, sound] = compileRuleSet(await readConfig(undefined), {
    transforms: [],
    rules: [
      { name: "stale", version: 3, body: { name: "stale", check: "Retired" } },
      { name: "sound", version: 1, body: { name: "sound", check: "NoLoops" } },
    ],
  }).rules;
  const throwing = { ...sound, name: "throwing", check: { run: () => Promise.reject(new Error("no luck")) } };
  const spans = refundRun(true);
  const { scores } = await evaluateTrace(normalizeTrace({ traceId: spans[0].traceId, spans, logs: [] }), [
    stale,
    throwing,
    sound,
  ]);
  expect(scores).toMatchObject([
    { status: "error", value: null, rule_version: 3, reason: expect.stringMatching(/Unknown check "Retired"/) },
    { status: "error", value: null, reason: expect.stringMatching(/no luck/) },
    { status: "pass" },
  ]);
});

const HALF = {
  Weighted: [
    { check: "NoLoops", weight: 1 },
    { check: { Not: "NoLoops" }, weight: 1 },
  ],
};

test.each([
  { check: HALF, threshold: undefined, status: "scored" },
  { check: HALF, threshold: 0.5, status: "pass" },
  { check: HALF, threshold: "good", status: "pass" },
  { check: HALF, threshold: "excellent", status: "fail" },
  { check: { TrajectoryMatch: { expected_trajectory: ["lookup_order"] } }, threshold: 0.6, status: "pass" },
  { check: { Precedes: { first: {}, then: { tool: "none" } } }, threshold: 1, status: "skip" },
])("a threshold of $threshold results in $status", async ({ status, ...fields }) => {
  expect((await underRule(fields)).scores).toMatchObject([{ status }]);
});

test("a failed requirement skips the rules down its chain, in any order, and span by span", async () => {
  const noRefund = { NoMatchingSpan: { tool: "issue_refund" } };
  const rules = [
    { name: "third", requires: ["second"], check: "NoLoops" },
    { name: "second", requires: ["first"], check: "NoLoops" },
    { name: "first", each: { kind: "tool" }, check: noRefund },
    { name: "beside", requires: ["first"], each: { kind: "tool" }, check: "NoLoops" },
  ];
  const { scores } = await evaluate({ rules }, refundRun(true));
  expect(scores.map(({ rule, status }) => `${rule} ${status}`)).toEqual([
    "first pass",
    "first fail",
    "second skip",
    "third skip",
    "beside pass",
    "beside skip",
  ]);
  expect(scores[3].reason).toBe('The required rule "first" failed');
});

test.each([
  { fields: { threshold: "god" }, error: /Did you mean "good"/ },
  { fields: { threshold: 70 }, error: /from 0 to 1/ },
  { fields: { requires: ["other"] }, error: /requires\[0\]: Unknown rule "other"/ },
  { fields: { requires: ["rule"] }, error: /require itself/ },
])("rejects $fields", async ({ fields, error }) => {
  await expect(underRule(fields)).rejects.toThrow(error);
});

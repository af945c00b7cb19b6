import { expect, test } from "vitest";
import { evaluate } from "../../support/check.js";
import { run, said, scripted } from "./support.js";

const JUDGE = { LLMJudge: "The answer is polite" };
const SKIPPED = { status: "skip", value: null, details: { budget_spent: true } };

test.each([
  { check: JUDGE, expected: SKIPPED },
  { check: { All: ["NoLoops", JUDGE] }, expected: SKIPPED },
  { check: { Any: [JUDGE, JUDGE] }, expected: SKIPPED },
  { check: { Weighted: [{ check: "NoLoops" }, { check: JUDGE }] }, expected: SKIPPED },
  { check: { All: [{ Not: "NoLoops" }, JUDGE] }, expected: { status: "fail" } },
  { check: { Any: ["NoLoops", JUDGE] }, expected: { status: "pass" } },
])("with no budget left for its judge, $check is $expected.status", async ({ check, expected }) => {
  const { config } = await scripted(said(true));
  const rules = [{ name: "rule", check, budget: { calls_per_day: 0 } }];
  expect((await evaluate({ ...config, rules }, run())).scores).toMatchObject([expected]);
});

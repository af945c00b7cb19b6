import { expect, test } from "vitest";
import { countStatuses } from "../../src/rules/score.js";
import { evaluate } from "../support/check.js";
import { agent, tool } from "../support/spans.js";
import { said, scripted } from "./judges/support.js";

const calls = Array.from({ length: 210 }, (_, at) =>
  tool("search", [at + 1, at + 2], { id: `call${at}`, result: at < 205 ? "found" : `nothing ${at}` }),
);
const JUDGE = { LLMJudge: "Is useful" };

test.each([
  { why: "a judge", check: JUDGE, counts: { pass: 200, inconclusive: 10 } },
  { why: "embeddings", check: { Similarity: "found" }, counts: { scored: 200, inconclusive: 10 } },
  { why: "two judges", check: { All: [JUDGE, { LLMJudge: "Is short" }] }, counts: { pass: 200, inconclusive: 10 } },
  {
    why: "a failure past the limit",
    check: { All: [JUDGE, { Contains: "found" }] },
    counts: { pass: 200, inconclusive: 5, fail: 5 },
  },
  { why: "spans that need no judge", check: { Any: [JUDGE, { Contains: "found" }] }, counts: { pass: 210 } },
  { why: "no model", check: { Contains: "n" }, counts: { pass: 210 } },
])("each sends at most 200 spans to a model: $why", async ({ check, counts }) => {
  const { config } = await scripted(({ body }) =>
    body.input ? { embeddings: body.input.map(() => [1]) } : said(true),
  );
  const rules = [{ name: "rule", each: { kind: "tool" }, check }];
  const { scores } = await evaluate({ ...config, rules }, [agent([0, 1000]), ...calls]);
  expect(countStatuses(scores)).toMatchObject(counts);
});

import { afterAll, describe, expect, test } from "vitest";
import { compileConfig } from "../../../src/config/load.js";
import { evaluate, judge } from "../../support/check.js";
import { startModel } from "../../support/model.js";
import { agent, idOf, retrieval, span, tool } from "../../support/spans.js";

const docs = (ids) => ids.map((id) => ({ id, content: `Text of ${id}.` }));
const search = (ids, { id = "search", at = 10, ...rest } = {}) =>
  retrieval(id, [at, at + 5], { documents: docs(ids), ...rest });
const root = (expected) =>
  agent([0, 100], {
    input: "How long do refunds take?",
    attributes: expected === undefined ? {} : { "spanjudge.expected_output": expected },
  });
const stray = span("stray", [80, 90], { parent: "lost" });
const measure = (args, spans, config) => judge({ RetrievalMetrics: args }, spans, config);

// The discounts of ranks 1 to 5 are 1, 0.63093, 0.5, 0.43068 and 0.38685.
test.each([
  // 1.06161 / 2.13093
  { ids: "xayb", expected: ["a", "b", "c"], values: [1, 1 / 2, 2 / 4, 2 / 3, 0.49819, 2 / 4] },
  // 0.63093 / 1.63093
  { ids: "xayb", k: 2, expected: ["a", "b", "c"], values: [1, 1 / 2, 1 / 2, 1 / 3, 0.38685, 1 / 2] },
  { ids: "xya", k: 2, expected: ["a"], values: [0, 0, 0, 0, 0, 1] },
  { ids: "xya", expected: ["a"], values: [1, 1 / 3, 1 / 3, 1, 0.5, 2 / 3] },
  { ids: "a", k: 5, expected: ["a"], values: [1, 1, 1 / 5, 1, 1, 0] },
  // 1 / 1.63093
  { ids: "a", expected: ["a", "b"], values: [1, 1, 1, 1 / 2, 0.61315, 0] },
  { ids: "aaxb", k: 3, expected: ["a", "a", "b"], values: [1, 1, 2 / 3, 1, 0.91972, 1 / 3] },
  // (3 + 1.26186 + 1.5 + 0 + 0.38685) / (3 + 1.89279 + 1 + 0.86135 + 0.38685)
  { ids: "abcde", k: 5, expected: { a: 3, b: 2, c: 3, d: 0, e: 1, f: 2 }, values: [1, 1, 0.8, 0.8, 0.86104, 0.2] },
  { ids: "", expected: ["a"], values: [0, 0, 0, 0, 0, 0] },
])("measures $ids at $k against $expected", async ({ ids, k, expected, values }) => {
  for (const [index, metric] of ["hit_rate", "mrr", "precision", "recall", "ndcg", "non_relevant"].entries()) {
    const score = await measure({ expected, metric, ...(k && { k }) }, [root(), search([...ids])]);
    expect(score).toMatchObject({ status: "scored", span_ids: [idOf("search")] });
    expect(score.value, metric).toBeCloseTo(values[index], 4);
    expect(score.details[metric]).toBeCloseTo(values[index], 4);
  }
});

test.each([
  [["7"]],
  [[7]],
  [7],
  ["7"],
  ["[7]"],
  ['["7"]'],
  [{ 7: 2, x: 0 }],
  ['{"7": true}'],
  [[{ id: 7, grade: 2 }]],
  [{ answer: "Five days.", sources: [7] }],
  [{ keywords: ["x"], doc_ids: [7] }],
  [{ answer: "Five days.", relevant: { 7: 1 } }],
])("reads the expected ids from %j", async (expected) => {
  expect(await measure(2, [root(expected), search(["x", 7])])).toMatchObject({
    details: { mrr: 0.5, recall: 1 },
    reason: "nDCG at 2 is 0.6309. 2 documents: relevant at rank 2",
  });
});

const bare = (documents) => retrieval("search", [10, 15], { documents });

test.each([
  ["no expected ids", [root(), search(["a"])], "inconclusive", /no `expected_output`/],
  ["an empty list of them", [root("[]"), search(["a"])], "inconclusive", /names no relevant/],
  ["a list that was cut", [root('["a", "b'), search(["a"])], "inconclusive", /names no relevant/],
  ["two lists", [root({ p: ["a"], q: ["b"] }), search(["a"])], "inconclusive", /names no relevant/],
  ["an answer in their place", [root("Five days."), search(["a"])], "inconclusive", /reads as an answer/],
  ["an id with a space", [root("a b.md"), search(["a b.md"])], "scored", /is 1\./],
  ["documents without ids", [root("a"), bare([{ content: "Text" }])], "inconclusive", /id_path/],
  ["unrecorded documents", [root("a"), bare(undefined)], "inconclusive", /not recorded/],
  ["no retrieval, spans missing", [root("a"), stray], "inconclusive", /No retrieval was found/],
  ["no retrieval", [root("a")], "skip", /retrieval_tools/],
  ["an empty result", [root("a"), search([])], "scored", /is 0\. .*found no documents/],
  ["a failed retrieval", [root("a"), search(["a"], { failed: true })], "scored", /is 0\. .*search failed/],
])("with %s", async (_, spans, status, reason) => {
  expect(await measure({}, spans)).toMatchObject({ status, reason: expect.stringMatching(reason) });
});

test.each([
  ["a miss", [search(["x"])], "fail"],
  ["a miss where spans are missing", [search(["x"]), stray], "inconclusive"],
  ["a miss where attributes were dropped", [search(["x"], { droppedAttributes: 3 })], "inconclusive"],
  ["a hit where spans are missing", [search(["a"]), stray], "pass"],
])("under a threshold, %s", async (_, spans, status) => {
  const rules = [{ name: "r", threshold: 0.5, check: "RetrievalMetrics" }];
  expect((await evaluate({ rules }, [root("a"), ...spans])).scores[0].status).toBe(status);
});

describe("which documents are ranked", () => {
  const two = [search(["x", "a"]), search(["a", "b"], { id: "again", at: 30 })];
  const wrapping = (result) => [tool("kb", [5, 50], { result }), search(["x", "a"], { parent: "kb" })];
  const pages = bare([1, 1, 2].map((page, id) => ({ id, content: "Text", metadata: { page } })));

  test.each([
    ["several, joined in order", {}, two, ["x", "a", "b"]],
    ["those that `from` picks", { from: { name_equals: "again" } }, two, ["a", "b"]],
    ["a retrieval tool's", {}, [tool("kb", [5, 9], { result: docs(["b"]) })], ["b"]],
    ["any tool's, by `from`", { from: { tool: "find" } }, [tool("find", [5, 9], { result: docs(["b"]) })], ["b"]],
    ["the outer of two", {}, wrapping(docs(["a"])), ["a"]],
    ["the inner, where the outer has no ids", {}, wrapping("Some text"), ["x", "a"]],
    ["ids in metadata", { id_path: "$.metadata.page" }, [pages], ["1", "2"]],
  ])("%s", async (_, args, spans, retrieved) => {
    const score = await measure(args, [root("a"), ...spans], { retrieval_tools: ["kb"] });
    expect(score.details.retrieved).toEqual(retrieved);
  });

  test("under `each`, that span's, against the rule's own variable", async () => {
    const rule = {
      name: "r",
      each: { kind: "retriever" },
      variables: { wanted: { from: { kind: "retriever" }, path: "$.attributes.wanted" } },
      check: { RetrievalMetrics: { metric: "mrr", expected_from: "wanted" } },
    };
    const spans = two.map((one) => ({ ...one, attributes: { ...one.attributes, wanted: "a" } }));
    const { scores } = await evaluate({ rules: [rule] }, [root(), ...spans]);
    expect(scores.map(({ value }) => value)).toEqual([0.5, 1]);
  });
});

describe("with a judge", async () => {
  const model = await startModel(({ body }) => {
    const grade = /Text of (\w)/.exec(body.messages.at(-1).content)[1];
    return grade === "z" ? "No idea" : JSON.stringify({ reason: "So it is.", score: Number(grade) });
  });
  afterAll(() => model.stop());
  const config = { models: { default: { base_url: model.url, model: "small" } } };

  test("grades the first k, and leaves recall unknown", async () => {
    const score = await measure({ judge: true, k: 3 }, [root(), search(["0", "2", "2", "1", "z"])], config);
    // (1.26186 + 0.5) / (2 + 0.63093)
    expect(score.value).toBeCloseTo(0.66967, 4);
    expect(score.details).toMatchObject({ grades: [0, 2, 1], mrr: 0.5, recall: null });
  });

  test.each([
    ["a broken judge", search(["z"]), { status: "error", value: null }],
    ["no text", bare([{ id: "a" }]), { status: "inconclusive" }],
    ["an empty result", search([]), { status: "scored", value: 0 }],
  ])("%s", async (_, step, score) => {
    expect(await measure({ judge: true }, [root(), step], config)).toMatchObject(score);
  });

  test("is slow only then", async () => {
    const rules = [false, true].map((judge) => ({ name: `r-${judge}`, check: { RetrievalMetrics: { judge } } }));
    const compiled = await compileConfig({ value: { ...config, rules }, source: "test" });
    expect(compiled.rules.map(({ check }) => Boolean(check.slow))).toEqual([false, true]);
  });
});

test.each([
  [{ judge: true, metric: "recall" }, /cannot measure recall/],
  [{ judge: true, expected: ["a"] }, /one source/],
  [{ expected: [] }, /list of ids/],
  [{ metric: "ndgc" }, /ndcg/],
])("rejects %j", async (args, message) => {
  await expect(measure(args, [root()])).rejects.toThrow(message);
});

import { describe, expect, test } from "vitest";
import { all, any, not, weighted } from "../../../src/evaluators/contracts/composition.js";
import { errored, fail, inconclusive, pass, scored, skip } from "../../../src/evaluators/outcome.js";
import { evaluate, judge } from "../../support/check.js";
import { agent, chat, idOf, retrieval, tool } from "../../support/spans.js";
import { stray, table } from "./table.js";

const OUTCOMES = {
  pass: pass("holds"),
  fail: fail("broken"),
  near: { ...fail("nearly"), value: 0.8 },
  scored: scored(0.4, "measured"),
  skip: skip("nothing"),
  inconclusive: inconclusive("unsure"),
  error: errored("crashed"),
};
const giving = (name) => ({ run: () => OUTCOMES[name] });

describe("combining outcomes", () => {
  test.each([
    ["pass pass", "pass 1", "pass 1"],
    ["pass fail", "fail 0", "pass 1"],
    ["fail fail", "fail 0", "fail 0"],
    ["near fail", "fail 0", "fail 0.8"],
    ["near pass", "fail 0.8", "pass 1"],
    ["near inconclusive", "fail null", "inconclusive null"],
    ["pass skip", "pass 1", "pass 1"],
    ["fail skip", "fail 0", "skip null"],
    ["skip skip", "skip null", "skip null"],
    ["pass scored", "scored 0.4", "pass 1"],
    ["fail scored", "fail 0", "scored 0.4"],
    ["scored skip", "scored 0.4", "scored 0.4"],
    ["scored inconclusive", "inconclusive null", "inconclusive null"],
    ["pass inconclusive", "inconclusive null", "pass 1"],
    ["fail inconclusive", "fail 0", "inconclusive null"],
    ["pass error", "error null", "pass 1"],
    ["fail error", "fail 0", "error null"],
    ["inconclusive error", "error null", "error null"],
  ])("%s: All is %s and Any is %s, in either order", (parts, ofAll, ofAny) => {
    for (const names of [parts.split(" "), parts.split(" ").reverse()]) {
      const results = [all, any].map((kind) => kind.compile({ checks: names.map(giving) }).run({}));
      expect(results.map(({ status, value }) => `${status} ${value}`)).toEqual([ofAll, ofAny]);
    }
  });

  test.each([
    ["pass", "fail", 0],
    ["fail", "pass", 1],
    ["scored", "scored", 0.6],
    ["skip", "skip", null],
    ["inconclusive", "inconclusive", null],
    ["error", "error", null],
  ])("Not %s is %s", (name, status, value) => {
    expect(not.compile({ check: giving(name) }).run({})).toMatchObject({ status, value });
  });

  test.each([
    [{ pass: 3, fail: 1 }, "scored", 0.75],
    [{ pass: 0.1, scored: 0.1, skip: 9 }, "scored", 0.7],
    [{ skip: 1 }, "skip", null],
    [{ pass: 1, inconclusive: 1 }, "inconclusive", null],
    [{ fail: 1, error: 1 }, "error", null],
  ])("Weighted %o is %s", (weights, status, value) => {
    const checks = Object.entries(weights).map(([name, weight]) => ({ check: giving(name), weight }));
    expect(weighted.compile({ checks }).run({})).toMatchObject({ status, value });
  });

  test("a slow part runs last, and only when it can matter", async () => {
    let runs = 0;
    const slow = { slow: true, run: async () => fail(`run ${++runs}`) };
    const guarded = all.compile({ checks: [slow, giving("fail")] });
    expect(guarded.slow).toBe(true);
    expect(guarded.run({}).reason).toBe("broken");
    expect(any.compile({ checks: [slow, giving("pass")] }).run({}).status).toBe("pass");
    expect((await all.compile({ checks: [slow, slow, giving("pass")] }).run({})).reason).toBe("run 1");
    expect((await not.compile({ check: slow }).run({})).status).toBe("pass");
  });

  test("a part that throws is an error of that part alone", async () => {
    const broken = { run: () => Promise.reject(new Error("boom")) };
    expect((await any.compile({ checks: [broken, giving("pass")] }).run({})).status).toBe("pass");
    expect((await all.compile({ checks: [broken, giving("pass")] }).run({})).status).toBe("error");
  });
});

const run = [tool("read", [1, 5]), tool("pay", [10, 15])];
const has = (name) => ({ HasMatchingSpan: { tool: name } });
const readFirst = { Precedes: { first: { tool: "read" }, then: { tool: "pay" } } };

describe("as written in a config", () => {
  // biome-ignore format: a row a line
  table([
    ["All names the part at fault", { All: [has("read"), { Not: has("pay") }] }, run, "fail", { evidence: ["pay"] }],
    ["Any", { Any: { checks: [has("log"), "NoLoops"] } }, run, "pass"],
    ["Weighted", { Weighted: [{ check: has("log") }, { check: has("pay"), weight: 3 }] }, run, "scored", { value: 0.75, reason: "Did not find log" }],
    ["Not of a pass that covers only the calls seen", { Not: { All: [readFirst, has("pay")] } }, [...run, stray], "inconclusive"],
    ["Not of a pass that nothing can undo", { Not: has("pay") }, [...run, stray], "fail"],
  ]);

  test.each([
    [{ SpanCount: { query: {} } }, /min, max or both/],
    [{ SpanCount: { query: {}, min: 3, max: 1 } }, /Swap them/],
    [{ ToolCalls: {} }, /must_include/],
    [{ ToolCalls: { must_exclude: ["a"], ordered: true } }, /give ordered a list/],
    [{ ToolCalls: { only: true } }, /give only a list/],
    [{ ToolCalls: { must_include: ["a"], must_exclude: ["a"] } }, /both required and excluded/],
    [{ Precedes: { ...readFirst.Precedes, same: "$.argumnets.id" } }, /Did you mean "arguments"/],
    [{ Precedes: { ...readFirst.Precedes, same: [{ first: "$.result.id" }] } }, /then/],
    [{ Precedes: { ...readFirst.Precedes, within: -1 } }, /within/],
    [{ NoLoops: 0 }, /NoLoops/],
    [{ All: [] }, /All/],
    [{ Weighted: [{ check: "NoLoops", weight: 0 }] }, /weight/],
  ])("rejects %j", async (check, message) => {
    await expect(judge(check, run)).rejects.toThrow(message);
  });
});

describe("under each", () => {
  const spans = [
    agent([0, 1000]),
    agent([10, 100], { id: "careful", name: "worker", parent: "root", input: "Pay A-1" }),
    retrieval("docs", [11, 15], { parent: "careful", documents: [] }),
    tool("read", [20, 30], { parent: "careful", result: "ok" }),
    tool("pay", [40, 50], { parent: "careful", args: { id: "A-1" } }),
    chat("first answer", [60, 70], { parent: "careful", output: "Paid", tokens: [5, 5] }),
    agent([200, 600], { id: "hasty", name: "worker", parent: "root", input: "Pay it" }),
    tool("pay", [240, 250], { id: "blind", parent: "hasty", args: { id: "A-1" } }),
    chat("second answer", [260, 270], { parent: "hasty", output: "Paid", tokens: [50, 5] }),
  ];
  test.each([
    [readFirst],
    [has("read")],
    [{ ToolCalls: ["read"] }],
    [{ TrajectoryMatch: ["read", "pay"] }],
    [{ ArgumentsGrounded: { tool: "pay", path: "$.arguments.id" } }],
    ["RetrievalBeforeGeneration"],
    [{ MaxDuration: 0.1 }],
    [{ MaxTokens: 10 }],
  ])("%j sees one agent at a time", async (check) => {
    const { scores } = await evaluate({ rules: [{ name: "rule", each: { agent: "worker" }, check }] }, spans);
    expect(scores.map(({ span_id, status }) => [span_id, status])).toEqual([
      [idOf("careful"), "pass"],
      [idOf("hasty"), "fail"],
    ]);
  });
});

import { describe } from "vitest";
import { agent, chat, tool } from "../../support/spans.js";
import { stray, table } from "./table.js";

const calls = (...names) =>
  names.map((name, at) =>
    tool(name.replace("!", ""), [at * 10 + 1, at * 10 + 5], { id: `c${at}`, args: {}, failed: name.endsWith("!") }),
  );
const PAY = { tool: "pay" };
const OVER_100 = { where: { path: "$.arguments.amount", gt: 100 } };
const pay = (amount, id = "pay") =>
  tool("pay", [500, 510], { id, args: amount === undefined ? undefined : { amount } });

describe("HasMatchingSpan and NoMatchingSpan", () => {
  // biome-ignore format: a row a line
  table([
    ["present", { HasMatchingSpan: PAY }, calls("pay", "read", "pay"), "pass", { evidence: ["c0", "c2"] }],
    ["the long form", { HasMatchingSpan: { query: PAY } }, calls("pay"), "pass"],
    ["absent", { HasMatchingSpan: PAY }, calls("read"), "fail", { reason: "Did not find pay" }],
    ["present, incomplete", { HasMatchingSpan: PAY }, [...calls("pay"), stray], "pass"],
    ["absent, incomplete", { HasMatchingSpan: PAY }, [stray], "inconclusive"],
    ["unrecorded", { HasMatchingSpan: { ...PAY, ...OVER_100 } }, [pay(undefined)], "inconclusive", { evidence: ["pay"] }],
    ["forbidden and absent", { NoMatchingSpan: PAY }, calls("read"), "pass"],
    ["forbidden and present, incomplete", { NoMatchingSpan: PAY }, [...calls("pay!"), stray], "fail", { evidence: ["c0"] }],
    ["forbidden and absent, incomplete", { NoMatchingSpan: PAY }, [stray], "inconclusive"],
  ]);
});

describe("SpanCount", () => {
  const count = (range, query = PAY) => ({ SpanCount: { query, ...range } });
  // biome-ignore format: a row a line
  table([
    ["in range", count({ min: 1, max: 2 }), calls("pay", "pay"), "pass"],
    ["too many", count({ max: 1 }), calls("pay", "pay"), "fail", { reason: "Found 2 matches for pay, and the most allowed is 1", evidence: ["c1", "c0"] }],
    ["a bound of 0", count({ max: 0 }), calls("pay"), "fail"],
    ["too few", count({ min: 2 }), calls("pay"), "fail"],
    ["too many, incomplete", count({ max: 1 }), [...calls("pay", "pay"), stray], "fail"],
    ["too few, incomplete", count({ min: 2 }), [...calls("pay"), stray], "inconclusive"],
    ["enough, incomplete", count({ min: 1 }), [...calls("pay"), stray], "pass"],
    ["under a maximum, incomplete", count({ max: 5 }), [stray], "inconclusive"],
    ["an unsure match that cannot matter", count({ max: 1 }, { ...PAY, ...OVER_100 }), [pay(undefined)], "pass"],
    ["an unsure match that can", count({ max: 0 }, { ...PAY, ...OVER_100 }), [pay(undefined)], "inconclusive"],
  ]);
});

describe("EverySpan", () => {
  const check = { EverySpan: { query: PAY, satisfies: OVER_100 } };
  // biome-ignore format: a row a line
  table([
    ["all do", check, [pay(200)], "pass"],
    ["one does not", check, [pay(200), pay(undefined, "blank"), pay(5, "small")], "fail", { reason: "amount above 100", evidence: ["small"] }],
    ["unrecorded", check, [pay(200), pay(undefined, "blank")], "inconclusive", { evidence: ["blank"] }],
    ["none", check, [], "skip"],
    ["all do, incomplete", check, [pay(200), stray], "inconclusive"],
    ["one does not, incomplete", check, [pay(5), stray], "fail"],
    ["none, incomplete", check, [stray], "inconclusive"],
  ]);
});

describe("ToolCalls", () => {
  const check = (args) => ({ ToolCalls: args });
  const ordered = check({ must_include: ["read", "pay"], ordered: true });
  // biome-ignore format: a row a line
  table([
    ["included", check(["read", "pay"]), calls("pay", "read"), "pass"],
    ["one name", check("pay"), calls("pay"), "pass"],
    ["a pattern", check({ must_include: ["db_*"] }), calls("db_read"), "pass"],
    ["not called", check(["read", "pay"]), calls("read"), "fail", { reason: /^pay was not called$/ }],
    ["only failed", check(["pay"]), calls("pay!"), "fail", { reason: "failed", evidence: ["c0"] }],
    ["included, incomplete", check(["pay"]), [...calls("pay"), stray], "pass"],
    ["not called, incomplete", check(["pay"]), [stray], "inconclusive"],
    ["excluded and absent", check({ must_exclude: ["drop_*"] }), calls("read"), "pass"],
    ["excluded and failed", check({ must_exclude: ["drop_*"] }), calls("read", "drop_table!"), "fail", { reason: "drop_table", evidence: ["c1"] }],
    ["excluded and absent, incomplete", check({ must_exclude: "pay" }), [stray], "inconclusive"],
    ["a sure fault beats an open one", check({ must_include: "read", must_exclude: "pay" }), [...calls("pay"), stray], "fail", { evidence: ["c0"] }],
    ["ordered, with others between", ordered, calls("read", "log", "pay"), "pass"],
    ["out of order", ordered, calls("pay", "read"), "fail", { reason: "pay started 14 ms before read ended; the order must be read, pay", evidence: ["c0", "c1"] }],
    ["ordered only by a failed call", ordered, calls("read!", "pay", "read"), "fail"],
    ["overlapping", ordered, [tool("read", [1, 9]), tool("pay", [5, 12])], "fail", { reason: "ran together" }],
    ["a short call inside a long one", ordered, [tool("read", [1, 90]), tool("read", [5, 6], { id: "short" }), tool("pay", [20, 30])], "pass"],
    ["out of order, incomplete", ordered, [...calls("pay", "read"), stray], "inconclusive"],
    ["an ordered list with a repeat", check({ ordered: ["read", "pay", "read"] }), calls("read", "pay"), "fail", { reason: "no successful read came after pay" }],
    ["only those", check({ must_include: ["read"], only: true }), calls("read", "read"), "pass"],
    ["another, though it failed", check({ must_include: ["read"], only: true }), calls("read", "pay!"), "fail", { evidence: ["c1"] }],
    ["a list of what is allowed", check({ only: ["read", "db_*"] }), calls("db_get"), "pass"],
    ["none allowed", check({ only: [] }), calls("read"), "fail"],
    ["only those, incomplete", check({ only: ["read"] }), [...calls("read"), stray], "inconclusive"],
  ]);
});

describe("NoLoops", () => {
  const repeats = (...args) =>
    args.map((given, at) => tool("search", [at * 10, at * 10 + 5], { id: `c${at}`, args: given }));
  const q = { q: "a", k: 1 };
  // biome-ignore format: a row a line
  table([
    ["three by default", "NoLoops", repeats(q, q, q), "pass"],
    ["four, in any key order", "NoLoops", repeats(q, q, { k: 1, q: "a" }, q), "fail", { reason: "search was called 4 times", evidence: ["c3"] }],
    ["other arguments", { NoLoops: 1 }, repeats(q, { q: "b" }), "pass"],
    ["other tools", { NoLoops: 1 }, calls("read", "pay"), "pass"],
    ["failed calls", { NoLoops: 1 }, calls("pay!", "pay!"), "fail"],
    ["unrecorded arguments", { NoLoops: 1 }, repeats(q, undefined), "inconclusive"],
    ["redacted arguments", { NoLoops: 1 }, repeats({ q: "[REDACTED]" }, { q: "[REDACTED]" }), "inconclusive"],
    ["unrecorded, but too few to matter", { NoLoops: 2 }, repeats(q, { q: "b" }, undefined), "pass"],
    ["a loop, incomplete", { NoLoops: 1 }, [...repeats(q, q), stray], "fail"],
    ["no loop, incomplete", "NoLoops", [stray], "inconclusive"],
  ]);
});

describe("budgets", () => {
  const metered = [chat("a", [1, 5], { tokens: [10, 5] }), chat("b", [10, 15], { tokens: [30, 5] })];
  const total = agent([0, 100], { attributes: { "gen_ai.usage.input_tokens": 40, "gen_ai.usage.output_tokens": 10 } });
  // biome-ignore format: a row a line
  table([
    ["just in time", { MaxDuration: 1 }, [], "pass"],
    ["too slow", { MaxDuration: { seconds: 0.5 } }, [], "fail", { reason: "took 1 s, and the limit is 500 ms", evidence: ["root"] }],
    ["too slow, incomplete", { MaxDuration: 0.5 }, [stray], "fail"],
    ["in time, incomplete", { MaxDuration: 5 }, [stray], "inconclusive"],
    ["just enough tokens", { MaxTokens: 50 }, metered, "pass"],
    ["too many tokens", { MaxTokens: 49 }, metered, "fail", { reason: "50 tokens", evidence: ["b", "a"] }],
    ["a parent that repeats the sum", { MaxTokens: 50 }, [total, ...metered], "pass"],
    ["only the run's total", { MaxTokens: 49 }, [total, chat("c", [20, 25])], "fail"],
    ["usage unrecorded", { MaxTokens: 99 }, [...metered, chat("c", [20, 25])], "inconclusive", { evidence: ["c"] }],
    ["usage unrecorded, and over anyway", { MaxTokens: 9 }, [...metered, chat("c", [20, 25])], "fail"],
    ["a failed call has no usage", { MaxTokens: 99 }, [...metered, chat("c", [20, 25], { failed: true })], "pass"],
    ["tokens, incomplete", { MaxTokens: 99 }, [...metered, stray], "inconclusive"],
    ["no model call", { MaxTokens: 99 }, [], "skip"],
    ["too many tool calls", { MaxToolCalls: 1 }, [...calls("a", "b!"), stray], "fail", { evidence: ["c1"] }],
    ["tool calls, incomplete", { MaxToolCalls: 1 }, [stray], "inconclusive"],
    ["too many model calls", { MaxModelRequests: 1 }, metered, "fail", { evidence: ["b"] }],
    ["model calls, incomplete", { MaxModelRequests: 5 }, [...metered, stray], "inconclusive"],
  ]);
});

describe("the trajectory checks", () => {
  const exact = { TrajectoryMatch: { expected_trajectory: ["read", "pay"], order: "exact" } };
  const amount = (more = {}) => ({
    ArgumentCorrectness: { tool_name: "pay", expected_arguments: { amount: 5 }, ...more },
  });
  // biome-ignore format: a row a line
  table([
    ["an extra tool, incomplete", { ToolCorrectness: ["read"] }, [...calls("read", "pay"), stray], "fail", { evidence: ["c1"] }],
    ["a missing tool, incomplete", { ToolCorrectness: ["read"] }, [stray], "inconclusive"],
    ["the right tools, incomplete", { ToolCorrectness: ["read"] }, [...calls("read"), stray], "inconclusive"],
    ["extras allowed, incomplete", { ToolCorrectness: { expected_tools: ["read"], allow_extra: true } }, [...calls("read"), stray], "pass"],
    ["a near trajectory", { TrajectoryMatch: ["read", "pay"] }, calls("read", "log", "pay"), "fail", { value: 0.8, evidence: ["c1"] }],
    ["an F1, incomplete", { TrajectoryMatch: ["read"] }, [...calls("pay"), stray], "inconclusive"],
    ["an exact one that may be whole", exact, [...calls("pay"), stray], "inconclusive"],
    ["an exact one that cannot be", exact, [...calls("pay", "read"), stray], "fail"],
    ["a wrong argument", amount(), [pay(7)], "fail", { reason: "pay was given amount 7 instead of 5", evidence: ["pay"] }],
    ["unrecorded arguments", amount(), [pay(undefined)], "inconclusive"],
    ["a redacted argument", amount(), [pay("[REDACTED]")], "inconclusive"],
    ["no such call", amount({ occurrence: 1 }), [pay(5)], "fail", { reason: "no call at index 1" }],
    ["arguments, incomplete", amount(), [pay(7), stray], "inconclusive"],
  ]);
});

import { expect, test } from "vitest";
import { beatsChance } from "../../src/suggest/chance.js";
import { run, suggest, times } from "./runs.js";

const each = (count, make) => times(count, (id) => run(make(id, Number(id.slice(2)) - 1000)));

async function found(traces, check) {
  const { written } = await suggest(traces);
  return written.rules.flatMap((rule) => rule.check[check] ?? []);
}
const namesOf = async (traces) => (await suggest(traces)).orders.map(({ name }) => name).sort();

test.each([
  { hits: 10, trials: 10, rate: 0.5, beats: true },
  { hits: 9, trials: 10, rate: 0.5, beats: false },
  { hits: 10, trials: 10, rate: 0.5, tried: 20, beats: false },
  { hits: 30, trials: 30, rate: 0.95, beats: false },
  { hits: 30, trials: 30, rate: 1, beats: false },
  { hits: 45_020, trials: 50_000, rate: 0.9, beats: false },
  { hits: 46_000, trials: 50_000, rate: 0.9, beats: true },
])("$hits of $trials at a rate of $rate beats chance: $beats", ({ hits, trials, rate, tried, beats }) => {
  expect(beatsChance(hits, trials, rate, tried)).toBe(beats);
});

test.each([
  { why: "no tool that only takes notes", calls: () => ["a", ["b", { text: "let me see" }, ""]], names: [] },
  { why: "no tool that echoes a note", calls: () => ["a", ["b", { text: "let me see" }, "let me see"]], names: [] },
  {
    why: "a tool that answers",
    calls: () => ["a", ["think", { text: "let me see" }, "no"]],
    names: ["a-before-think"],
  },
  { why: "a silent tool that takes an id", calls: (id) => ["a", ["b", { id }, ""]], names: ["a-before-b"] },
  {
    why: "no order that holds for any late call",
    calls: (_, at) => [...(at % 2 ? ["a", "common"] : ["common", "a"]), `late${at % 5}`],
    names: [],
  },
  {
    why: "an order that other late calls do not keep",
    calls: (_, at) => (at % 2 ? ["approve", "pay"] : [`a${at}`, `b${at}`]),
    names: ["approve-before-pay"],
  },
  { why: "one rule for a tool that opens each run", calls: (_, at) => ["a", `b${at % 5}`], names: ["a-first"] },
  { why: "either of two tools", calls: (_, at) => [at % 2 ? "a" : "b", "c"], names: ["a-or-b-before-c"] },
  {
    why: "no either for tools that run together",
    calls: (_, at) => [...[["a"], ["b"], ["a", "b"]][at % 3], "c"],
    names: [],
  },
  {
    why: "no either for a tool that nearly always runs with the other",
    calls: (_, at) => (at % 2 ? ["a", "c"] : ["b", "c", "a"]),
    names: [],
  },
  { why: "no either that leaves runs out", calls: (_, at) => [...[["a"], ["b"], []][at % 3], "c"], names: [] },
])("orders: $why", async ({ calls, names }) => {
  expect(await namesOf(each(30, calls))).toEqual(names);
});

test("either tool hands on a value", async () => {
  const traces = each(12, (id, at) => [
    [at % 2 ? "a" : "b", {}, { id }],
    ["c", { id }],
  ]);
  expect(await found(traces, "Precedes")).toEqual([
    { first: { tool: ["a", "b"] }, then: { tool: "c" }, same: { first: "$.result.id", then: "$.arguments.id" } },
  ]);
});

test.each([
  {
    why: "ids from a result, in one rule",
    calls: (id) => [
      ["a", {}, { id }],
      ["b", { id }],
      ["c", { id }],
    ],
    rules: [{ tool: ["b", "c"], path: "$.arguments.id" }],
  },
  {
    why: "not the tool that makes up the id",
    calls: (id) => [
      ["create", { id }, { id }],
      ["b", { id }],
    ],
    rules: [{ tool: "b", path: "$.arguments.id" }],
  },
  {
    why: "a code",
    calls: (seat) => [
      ["a", {}, seat],
      ["b", { seat }],
    ],
    rules: [{ tool: "b", path: "$.arguments.seat" }],
  },
  {
    why: "no amount",
    calls: (_, at) => [
      ["a", {}, { sum: 500 + at }],
      ["b", { sum: 500 + at }],
    ],
    rules: [],
  },
])("grounding: $why", async ({ calls, rules }) => {
  const asked = each(8, calls);
  expect(await found(asked, "ArgumentsGrounded")).toEqual(rules);
});

test.each([
  {
    why: "an action on a record",
    calls: (id) => [
      ["read", { id }],
      ["pay", { id }],
    ],
    rules: [{ after: { tool: "pay", failed: false }, forbid: { tool: "pay" }, same: "$.arguments.id" }],
  },
  {
    why: "no action that is repeated",
    calls: (id) => [
      ["read", { id }],
      ["pay", { id }],
      ["pay", { id }],
    ],
    rules: [],
  },
  {
    why: "no tool whose result is used",
    calls: (id) => [
      ["read", { id }],
      ["track", { id }, { parcel: `P${id}` }],
      ["find", { parcel: `P${id}` }],
    ],
    rules: [],
  },
])("once: $why", async ({ calls, rules }) => {
  expect(await found(each(8, calls), "NeverAfter")).toEqual(rules);
});

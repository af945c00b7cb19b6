import { expect, test } from "vitest";
import { run, suggest, times } from "./runs.js";

/** Each run reads a record that it leaves alone, then reads another and acts on it. */
test.each([
  {
    why: "a state",
    other: () => ({ state: "sent" }),
    acted: () => ({ state: "open" }),
    holds: ['record.result.state == "open"'],
  },
  {
    why: "a flag under an odd key",
    other: () => ({ in: { "a b": false } }),
    acted: () => ({ in: { "a b": true } }),
    holds: ['record.result["in"]["a b"] == true'],
  },
  {
    why: "a value with quotes",
    other: () => ({ s: "x" }),
    acted: () => ({ s: '" || \\\n' }),
    holds: ['record.result.s == "\\" || \\\\\\n"'],
  },
  {
    why: "a state that never occurs",
    other: () => ({ tier: "c" }),
    acted: (at) => ({ tier: at % 2 ? "a" : "b" }),
    holds: ['record.result.tier != "c"'],
  },
  {
    why: "a bound",
    other: () => ({}),
    acted: (at) => ({ total: 10 * at + 1.5 }),
    holds: ["call.arguments.amount <= record.result.total"],
  },
  { why: "no bound that any amount keeps", other: () => ({}), acted: (at) => ({ year: 2000 + at }), holds: [] },
  { why: "nothing that all records share", other: () => ({ unit: "kg" }), acted: () => ({ unit: "kg" }), holds: [] },
  {
    why: "nothing that nearly all share",
    other: (at) => ({ unit: at ? "kg" : "g" }),
    acted: () => ({ unit: "kg" }),
    holds: [],
  },
])("conditions: $why", async ({ other, acted, holds }) => {
  const traces = times(20, (id) => {
    const at = (Number(id.slice(2)) * 7) % 20;
    return run([
      ["read", { id: `${id}x` }, other(at)],
      ["read", { id }, acted(at)],
      ["pay", { id, amount: 10 * at }],
    ]);
  });
  const { written } = await suggest(traces);
  expect(written.rules.flatMap(({ check }) => check.Precondition ?? [])).toEqual(
    holds.map((condition) => ({
      call: { tool: "pay" },
      given: { record: { latest: { tool: "read" }, same: "$.arguments.id" } },
      holds: condition,
    })),
  );
});

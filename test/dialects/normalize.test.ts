import { readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import fc from "fast-check";
import { expect, test } from "vitest";
import { normalizeTrace } from "../../src/dialects/normalize.js";
import { spanVariables } from "../../src/dialects/variables.js";
import { readRawTraces } from "../../src/formats/read-files.js";
import { traceView } from "../../src/trace/view.js";
import { agent, chat, span, tool } from "../support/spans.js";
import { answers, asks, callsOf, read, says, user } from "./build.js";

const RECORDED = fileURLToPath(new URL("../fixtures/recorded/", import.meta.url));
const recordings = await Promise.all(
  readdirSync(RECORDED).map(async (library) => ({
    library,
    raw: (await readRawTraces([RECORDED + library])).traces[0],
  })),
);

test.each(recordings)("the refund run as $library records it", ({ raw }) => {
  const { variables } = normalizeTrace(raw, { retrievalTools: ["search_policy"] });
  expect(variables).toMatchObject({
    input: "Can I get a refund for order A-1001?",
    output: "Your refund of $42.50 for order A-1001 is on its way.",
    documents: [{ id: "policy-1" }, { id: "policy-2" }],
  });
  expect(variables.tool_calls.slice(-2)).toMatchObject([
    { name: "lookup_order", arguments: { order_id: "A-1001" }, result: { status: "delivered" } },
    { name: "issue_refund", arguments: { order_id: "A-1001" }, result: { status: "issued" } },
  ]);
  expect(variables.messages.filter(({ role }) => role === "tool").at(-1).content).toContain("R-77");
});

test("the order and repetition of spans change nothing", () => {
  const spans = [
    agent([0, 500]),
    ...callsOf([user("Hi"), asks(["a", {}, "1"], ["b", {}, "2"]), answers("1", "x"), answers("2", "y"), says("Done")]),
    chat("twin", [11, 49], { parent: "call0", tokens: [1, 2] }),
    tool("b", [60, 70]),
  ];
  const expected = traceView(read(spans));
  const deliveries = fc.shuffledSubarray([...spans, ...spans], { minLength: 2 * spans.length });
  fc.assert(
    fc.property(deliveries, (delivered) => {
      expect(traceView(read(delivered))).toEqual(expected);
    }),
    { seed: 1 },
  );
});

test("odd content under any known key never throws", () => {
  const keys = [
    "role",
    "content",
    "parts",
    "messages",
    "type",
    "tool_calls",
    "function",
    "name",
    "kwargs",
    "args",
    "output",
    "choices",
    "id",
    "lc",
    "documents",
    "text",
    "__proto__",
  ];
  const { odd } = fc.letrec((tie) => ({
    odd: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom(
        null,
        0,
        true,
        "",
        "user",
        "tool",
        "assistant",
        "tool_call",
        "{'a",
        '[{"',
        "\u0000\ud800",
        Number.NaN,
      ),
      fc.array(tie("odd"), { maxLength: 3 }),
      fc.dictionary(fc.constantFrom(...keys), tie("odd"), { maxKeys: 5 }),
    ),
  }));
  const values = fc.infiniteStream(
    fc.oneof(
      odd,
      odd.map((value) => JSON.stringify(value)),
    ),
  );
  fc.assert(
    fc.property(fc.constantFrom(...recordings), values, fc.nat(2), ({ raw }, stream, phase) => {
      const spoil = (map) =>
        Object.fromEntries(
          Object.entries(map).map(([key, value], index) => [key, index % 3 === phase ? stream.next().value : value]),
        );
      const spans = raw.spans.map((given) => ({
        ...given,
        attributes: spoil(given.attributes),
        events: given.events.map((event) => ({ ...event, attributes: spoil(event.attributes) })),
      }));
      const trace = normalizeTrace(
        { ...raw, spans, logs: raw.logs.map((log) => ({ ...log, body: spoil(log.body) })) },
        { retrievalTools: ["*"] },
      );
      for (const step of trace.steps) spanVariables(trace, step);
      expect(trace.spans).toHaveLength(raw.spans.length);
    }),
    { seed: 1, numRuns: 150 },
  );
});

const many = (count, make) => Array.from({ length: count }, (_, n) => make(n)).flat();

test("45,000 spans nested 15,000 deep", () => {
  const trace = read(
    many(15_000, (n) => [
      agent([3 * n + 1, 50_000], { id: `a${n}`, parent: n === 0 ? "root" : `a${n - 1}` }),
      chat(`m${n}`, [3 * n + 2, 3 * n + 3], { parent: `a${n}`, tokens: [1, 1] }),
      tool("t", [3 * n + 3, 3 * n + 4], { id: `t${n}`, parent: `a${n}` }),
    ]),
  );
  expect(trace.variables.tool_calls).toHaveLength(15_000);
  expect(spanVariables(trace, trace.spans[1]).usage.total_tokens).toBe(30_000);
});

test.each([
  [
    "in a loop with one id",
    (n) =>
      chat(`m${n}`, [n + 1, n + 2], {
        input: [asks(["t", { n: n - 1 }, "c"]), answers("c", `r${n}`)],
        output: [asks(["t", { n }, "c"])],
      }),
    19_999,
  ],
  [
    "all at once",
    (n) => [
      chat(`m${n}`, [1, 100], { input: "Hi", output: [asks(["t", {}, "c"])] }),
      tool("t", [101, 200], { id: `t${n}`, args: {} }),
    ],
    20_000,
  ],
])("20,000 model calls %s", (_how, make, toolCalls) => {
  const { variables } = read(many(20_000, make));
  expect([variables.llm_calls.length, variables.tool_calls.length]).toEqual([20_000, toolCalls]);
});

test.each([
  ["a lost middle span", [tool("t", [1, 2], { parent: "lost" })], {}, false],
  ["the same, where completeness is assumed", [tool("t", [1, 2], { parent: "lost" })], { assumeComplete: true }, true],
  ["an agent whose parent is in a browser", [agent([0, 9], { parent: "browser" })], {}, true],
  ["a span that is its own parent", [span("self", [1, 2], { parent: "self" })], {}, false],
])("completeness with %s", (_what, spans, options, complete) => expect(read(spans, options).complete).toBe(complete));

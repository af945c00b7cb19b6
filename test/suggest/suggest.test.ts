import { describe, expect, test } from "vitest";
import { answers, asks, callsOf, says, user } from "../dialects/build.js";
import { scratch, spanjudge } from "../support/cli.js";
import { otlpJson } from "../support/otlp.js";
import { asTrace } from "../support/refunds.js";
import { agent } from "../support/spans.js";
import { run, suggest, times } from "./runs.js";

describe("orders", () => {
  test("of a chat agent look back on earlier turns, even without a conversation id", async () => {
    const secondTurn = (order_id) => {
      const history = [user("Where is it?"), asks(["lookup", { order_id }, "c1"]), answers("c1", "ok"), says("Here")];
      const messages = [
        ...history,
        user("Refund it"),
        asks(["refund", { order_id }, "c2"]),
        answers("c2", "ok"),
        says("Done"),
      ];
      const spans = asTrace([...callsOf(messages, 5), agent([0, 999])]);
      return { traceId: spans[0].traceId, spans, logs: [] };
    };
    const { orders } = await suggest(times(6, secondTurn));
    expect(orders).toMatchObject([{ name: "lookup-before-refund", check: { Precedes: { include_history: true } } }]);
  });

  test("of an agent with one turn do not", async () => {
    const { orders } = await suggest(times(6, () => run(["lookup", "refund"])));
    expect(orders.map(({ check }) => Object.keys(check.Precedes))).toEqual([["first", "then"]]);
  });

  test.each([
    {
      why: "a chain, without what follows from it",
      calls: () => ["a", "b", "c"],
      found: { "a-before-b": null, "b-before-c": null },
    },
    {
      why: "a shared argument",
      calls: (id) => [
        ["a", { id }],
        ["b", { id }],
      ],
      found: { "a-before-b": "$.arguments.id" },
    },
    {
      why: "a value under another key",
      calls: (id) => [
        ["a", { id }],
        ["b", { "the order.ref": id }],
      ],
      found: { "a-before-b": { first: "$.arguments.id", then: '$.arguments["the order.ref"]' } },
    },
    {
      why: "a value from a result",
      calls: (id) => [
        ["a", {}, { orders: [{ id: "other" }, { id }] }],
        ["b", { id }],
      ],
      found: { "a-before-b": { first: "$.result.orders[*].id", then: "$.arguments.id" } },
    },
    {
      why: "no value in a constant",
      calls: () => [
        ["a", { unit: "EUR" }],
        ["b", { unit: "EUR" }],
      ],
      found: { "a-before-b": null },
    },
    {
      why: "a value that is handed along",
      calls: (id) => [
        ["a", { id }],
        ["b", { id }],
        ["c", { id }],
      ],
      found: { "a-before-b": "$.arguments.id", "b-before-c": "$.arguments.id" },
    },
    {
      why: "a value that passes a step by",
      calls: (id) => [["a", { id }], "b", ["c", { id }]],
      found: { "a-before-b": null, "b-before-c": null, "a-before-c": "$.arguments.id" },
    },
  ])("finds $why", async ({ calls, found }) => {
    const { orders } = await suggest(times(6, (id) => run(calls(id))));
    expect(Object.fromEntries(orders.map(({ name, check }) => [name, check.Precedes.same ?? null]))).toEqual(found);
  });

  test.each([
    { kept: 9, broken: 1, rules: 1 },
    { kept: 8, broken: 2, rules: 0 },
    { kept: 4, broken: 0, rules: 0 },
  ])("suggests $rules where $kept follow an order and $broken break it", async ({ kept, broken, rules }) => {
    const traces = [...times(kept, () => run(["a", "b"])), ...times(broken, () => run(["b", "a"]))];
    expect((await suggest(traces)).orders).toHaveLength(rules);
  });

  test("uses conversations only where an order needs them", async () => {
    const turns = (conversation) => [run(["a"], { conversation }), run(["b", "c"], { conversation, from: 1000 })];
    const { orders } = await suggest(times(6, turns));
    expect(Object.fromEntries(orders.map(({ name, scope }) => [name, scope ?? "trace"]))).toEqual({
      "a-before-b": "conversation",
      "b-before-c": "trace",
    });
  });

  test("keeps odd names as they are, and apart", async () => {
    const names = ["a\n- b: #", "*", 'a "b"', "a'b", "a b", "null", "\u001b[2J\u2028", "搜索", "12"];
    const { orders, text } = await suggest([...times(9, () => run(names)), run(names.toReversed())]);
    const pairs = orders.map(({ check }) => [check.Precedes.first.tool, check.Precedes.then.tool]);
    expect(pairs.sort()).toEqual(
      names
        .slice(1)
        .map((name, at) => [names[at], name])
        .sort(),
    );
    expect(text.match(/Holds in 9 of 10/g)).toHaveLength(8);
    expect(text).not.toContain("\u001b");
  });
});

test("sets ceilings above the ordinary runs and below a runaway", async () => {
  const ordinary = [...times(17, () => run(["a", "b"])), run(["a", "b", "c"], { tokens: 150 })];
  const { checks } = await suggest([...ordinary, run(Array(12).fill("a"), { tokens: 9000 })]);
  expect(checks).toMatchObject({ MaxToolCalls: 3, MaxModelRequests: 1, NoLoops: 1, MaxTokens: 180 });
});

test("carries over how traces are read, and finds retrieval by it", async () => {
  const reading = {
    retrieval_tools: ["search_*"],
    tool_results: { failed: ["^Sorry"] },
    assume_complete: true,
    redact: { patterns: ["\\d{16}"] },
  };
  const { written, checks } = await suggest(
    times(5, () => run(["search_faq"])),
    { ...reading, settle_seconds: 1 },
  );
  expect(written).toEqual({ ...reading, rules: expect.any(Array) });
  expect(checks).toHaveProperty("RetrievalBeforeGeneration");
});

describe("the command", () => {
  const folderOf = (traces) => scratch({ "runs.json": JSON.stringify(otlpJson(traces.flatMap(({ spans }) => spans))) });

  test("says of a rule what check then says", async () => {
    const bad = run([
      ["look", { id: "A-1" }],
      ["pay", { id: "A-2" }],
    ]);
    const cwd = folderOf([
      ...times(11, (id) =>
        run([
          ["look", { id }],
          ["pay", { id }],
        ]),
      ),
      bad,
    ]);
    const { stdout } = await spanjudge(["suggest", "runs.json"], { cwd });
    const config = `${scratch({ "rules.yaml": stdout })}/rules.yaml`;
    const checked = await spanjudge(["check", "runs.json", "--config", config, "--format", "json"], { cwd });
    const failures = JSON.parse(checked.stdout).scores.filter(({ status }) => status === "fail");
    expect(failures).toMatchObject([{ rule: "look-before-pay", trace_id: bad.traceId }]);
    expect(stdout).toContain(`Holds in 11 of 12 traces. Broken by:\n  #   ${bad.traceId}: ${failures[0].reason}\n`);
  });

  test.each([
    { args: [], code: 0, stdout: /^rules: \[\]$/m, stderr: /needs 5 traces.*hold 2.*--min-count/ },
    { args: ["--min-count", "2"], code: 0, stdout: /a-before-b/, stderr: /^$/ },
    { args: ["--min-count", "0"], code: 2, stdout: /^$/, stderr: /whole number/ },
    { args: ["--min-support", "90"], code: 2, stdout: /^$/, stderr: /such as 0.9/ },
  ])("on two traces, with $args", async ({ args, code, stdout, stderr }) => {
    const cwd = folderOf(times(2, () => run(["a", "b"])));
    expect(await spanjudge(["suggest", "runs.json", ...args], { cwd })).toEqual({
      code,
      stdout: expect.stringMatching(stdout),
      stderr: expect.stringMatching(stderr),
    });
  });
});

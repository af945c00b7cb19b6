import { AssertionError } from "node:assert";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { context, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { JsonTraceSerializer } from "@opentelemetry/otlp-transformer";
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-node";
import * as library from "spanjudge";
import { describe, expect, test } from "vitest";
import { node, scratch } from "../support/cli.js";
import { otlpJson } from "../support/otlp.js";
import { agent, chat, idOf, span, tool } from "../support/spans.js";

const { assertContracts, defineEvaluator, evaluateTrace, loadConfig, readTraces } = library;
const ROOT = fileURLToPath(new URL("../..", import.meta.url));

const ORDER = { Precedes: { first: { tool: "lookup" }, then: { tool: "refund" } } };
const RULE = { name: "order", check: ORDER };
const verdicts = (scores) => scores.map(({ rule, status }) => `${rule} ${status}`);
const fileOf = (spans) => join(scratch({ "t.json": JSON.stringify(otlpJson(spans)) }), "t.json");
const bad = fileOf([agent([0, 100]), tool("refund", [10, 20]), tool("lookup", [30, 40])]);

/** The finished spans of a run that calls these tools in turn. */
async function runOf(tools, decorate = (_span) => {}) {
  const exporter = new InMemorySpanExporter();
  const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
  const tracer = provider.getTracer("shop");
  const start = 1_780_000_000_000;
  const root = tracer.startSpan("run", { startTime: start, kind: SpanKind.SERVER });
  for (const [index, name] of tools.entries()) {
    const attributes = { "gen_ai.operation.name": "execute_tool", "gen_ai.tool.name": name };
    const startTime = start + 10 * index + 1;
    const options = { attributes, startTime, links: [{ context: root.spanContext(), attributes: { why: "asked" } }] };
    const call = tracer.startSpan(`execute_tool ${name}`, options, trace.setSpan(context.active(), root));
    decorate(call);
    call.end(startTime + 5);
  }
  root.end(start + 1000);
  await provider.forceFlush();
  return exporter.getFinishedSpans();
}

describe("evaluateTrace", () => {
  test.each([
    { as: "a config", rules: (config) => config },
    { as: "a config's rules", rules: (config) => config.rules },
    { as: "one of its rules", rules: (config) => config.rules[0] },
    { as: "written rules", rules: () => [RULE] },
    { as: "a written config", rules: () => ({ rules: [RULE] }) },
  ])("takes $as", async ({ rules }) => {
    const config = await loadConfig(join(scratch({ "c.yaml": JSON.stringify({ rules: [RULE] }) }), "c.yaml"));
    const [read] = await readTraces(pathToFileURL(bad));
    expect(Object.keys(read)).toEqual(["trace_id", "complete", "span_count", "spans", "variables"]);
    const scores = await evaluateTrace(read, rules(config));
    expect(verdicts(scores)).toEqual(["order fail"]);
    expect(scores[0].span_ids[0]).toBe(idOf("refund"));
  });

  test.each([
    {
      settings: { retrieval_tools: ["search"] },
      spans: [agent([0, 100]), tool("search", [1, 2], { result: "x" }), chat("c", [3, 4], { input: "q", output: "a" })],
      check: "RetrievalBeforeGeneration",
      without: "fail",
    },
    {
      settings: { assume_complete: true },
      spans: [tool("lookup", [1, 2])],
      check: { NoMatchingSpan: { tool: "refund" } },
      without: "inconclusive",
    },
    {
      settings: { redact: { keys: ["card"] } },
      spans: [span("root", [1, 2], { attributes: { card: "4242" } })],
      check: { NoMatchingSpan: { has_attributes: { card: "4242" } } },
      without: "fail",
      expected: /pass|inconclusive/,
    },
    {
      settings: { span_mappings: [{ match: { name_equals: "root" }, kind: "guardrail" }] },
      spans: [span("root", [1, 2])],
      check: { HasMatchingSpan: { kind: "guardrail" } },
      without: "fail",
    },
  ])("applies $settings wherever it was given", async ({ settings, spans, check, without, expected = /pass/ }) => {
    const rules = [{ name: "r", check }];
    const config = await loadConfig({ ...settings, rules });
    const [plain] = await readTraces(fileOf(spans));
    const [configured] = await readTraces([fileOf(spans)], config);
    expect((await evaluateTrace(plain, config.rules.slice()))[0].status).toMatch(expected);
    expect((await evaluateTrace(configured, rules))[0].status).toMatch(expected);
    expect((await evaluateTrace(plain, rules))[0].status).toBe(without);
  });

  test("a subset still heeds the rules that it requires", async () => {
    const { rules } = await loadConfig({ rules: [RULE, { name: "next", requires: ["order"], check: "NoLoops" }] });
    expect(verdicts(await evaluateTrace(await readTraces(bad), rules.slice(1)))).toEqual(["next skip"]);
  });

  test("scores conversations for a list, and never for one turn", async () => {
    const turn = (digit, name, from) =>
      [agent([from, from + 9], { attributes: { "gen_ai.conversation.id": "c" } }), tool(name, [from, from + 5])].map(
        (one) => ({ ...one, traceId: digit.repeat(32) }),
      );
    const traces = await readTraces([fileOf(turn("1", "lookup", 0)), fileOf(turn("2", "refund", 50))]);
    const rules = [{ ...RULE, scope: "conversation" }];
    expect(await evaluateTrace(traces, rules)).toMatchObject([{ status: "pass", conversation_id: "c" }]);
    expect(await evaluateTrace(traces[1], rules)).toEqual([]);
  });

  test("runs an evaluator that was given to loadConfig", async () => {
    const evaluators = [defineEvaluator({ name: "Short", evaluate: ({ trace }) => trace.span_count < 3 })];
    const config = await loadConfig({ rules: [{ name: "short", check: "Short" }] }, { evaluators });
    expect(verdicts(await evaluateTrace(await readTraces(bad), config))).toEqual(["short fail"]);
    expect(verdicts(await evaluateTrace(await readTraces(bad, config), { Not: "Short" }))).toEqual(["Not pass"]);
  });

  const loaded = () => loadConfig({ rules: [RULE] });
  test.each([
    { why: "a copied trace", call: (one) => evaluateTrace({ ...one }, [RULE]), error: /did not come from readTraces/ },
    { why: "a misspelt check", call: (one) => evaluateTrace(one, ["NoLoop"]), error: /Did you mean "NoLoops"/ },
    { why: "a name given twice", call: (one) => evaluateTrace(one, [RULE, RULE]), error: /given twice/ },
    { why: "a config not awaited", call: (one) => evaluateTrace(one, loaded()), error: /await loadConfig/ },
    {
      why: "a copied rule",
      call: async (one) => evaluateTrace(one, [{ ...(await loaded()).rules[0] }]),
      error: /check: This is required/,
    },
    {
      why: "rules of two configs",
      call: async (one) => evaluateTrace(one, [...(await loaded()).rules, ...(await loaded()).rules]),
      error: /different configs/,
    },
    { why: "a config not loaded", call: () => readTraces(bad, { rules: [] }), error: /did not come from loadConfig/ },
    { why: "neither paths nor spans", call: () => readTraces([7]), error: /Expected paths/ },
    { why: "no config", call: () => loadConfig(undefined), error: /takes a file's path/ },
  ])("rejects $why", async ({ call, error }) => {
    await expect(call((await readTraces(bad))[0])).rejects.toThrow(error);
  });
});

describe("spans of the SDK", () => {
  const decorate = (call) =>
    call
      .setAttributes({ list: [1, undefined, 2.5], flag: true })
      .addEvent("tried", { attempt: 2 })
      .setStatus({ code: SpanStatusCode.ERROR, message: "no" });

  test("read as the SDK's own serializer would send them", async () => {
    const spans = await runOf(["lookup", "refund"], decorate);
    const sent = join(scratch({ "t.json": JsonTraceSerializer.serializeRequest(spans) }), "t.json");
    const traces = await readTraces(spans);
    expect(traces[0].span_count).toBe(3);
    expect(traces).toEqual(await readTraces(sent));
  });

  test("read the same in the shape of 1.x", async () => {
    const spans = await runOf(["lookup"], decorate);
    const old = spans.map((one) =>
      Object.create(one, {
        parentSpanContext: { value: undefined },
        parentSpanId: { value: one.parentSpanContext?.spanId },
        instrumentationScope: { value: undefined },
        instrumentationLibrary: { value: one.instrumentationScope },
      }),
    );
    expect(await readTraces(old)).toEqual(await readTraces(spans));
  });
});

describe("assertContracts", () => {
  test("returns the scores, and names bare checks", async () => {
    const checks = [ORDER, { ToolCalls: ["lookup"] }, { ToolCalls: ["refund"] }];
    const scores = await assertContracts(await runOf(["lookup", "refund"]), checks);
    expect(verdicts(scores)).toEqual(["Precedes pass", "ToolCalls pass", "ToolCalls-2 pass"]);
  });

  test("lists the rule, the reason and the offender, whatever the rule's sample", async () => {
    const spans = await runOf(["refund", "lookup"]);
    const error = await assertContracts(spans, [{ ...RULE, sample: 1e-9 }]).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(AssertionError);
    expect(error.message).toMatch(/fail {2}order\n {2}refund .*lookup/);
    expect(error.message).toContain(`at execute_tool refund (span ${spans[0].spanContext().spanId}`);
  });

  test("fails on inconclusive unless strict is false", async () => {
    const rootless = (await runOf(["refund"])).slice(0, 1);
    await expect(assertContracts(rootless, ORDER)).rejects.toThrow(/inconclusive {2}Precedes/);
    expect(verdicts(await assertContracts(rootless, ORDER, { strict: false }))).toEqual(["Precedes inconclusive"]);
  });

  test("does not pass for want of spans or rules", async () => {
    await expect(assertContracts([], ORDER, { strict: false })).rejects.toBeInstanceOf(AssertionError);
    await expect(assertContracts(await runOf(["refund"]), [])).rejects.toThrow(/no enabled rule/);
  });
});

describe("the package", () => {
  const NAMES = ["assertContracts", "createGuard", "defineEvaluator", "evaluateTrace", "loadConfig", "readTraces"];

  test("can be required, and exports little", async () => {
    const { stdout } = await node(["-p", 'Object.keys(require("spanjudge")).join()'], { cwd: ROOT });
    expect(stdout.trim().split(",")).toEqual(NAMES);
  });

  test("loads no database driver, server or model client", async () => {
    const folder = scratch({
      "hooks.mjs": `export function resolve(name, context, next) {
        if (/^(better-sqlite3|pg|express|openai|@grpc)(\\/|$)/.test(name)) throw new Error("loaded " + name);
        return next(name, context);
      }`,
    });
    const script = `(await import("node:module")).register(${JSON.stringify(pathToFileURL(join(folder, "hooks.mjs")))});
      const { readTraces, evaluateTrace } = await import("spanjudge");
      console.log((await evaluateTrace(await readTraces(process.argv[1]), "NoLoops"))[0].status);`;
    expect(await node(["--input-type=module", "-e", script, bad], { cwd: ROOT })).toMatchObject({ stdout: "pass\n" });
  });

  test("has types that take the SDK's spans and need only its dependencies", async () => {
    const tsc = ["node_modules/typescript/bin/tsc", "--ignoreConfig", "--noEmit", "--strict", "--module", "nodenext"];
    const own = await node([...tsc, "--types", "", "--listFiles", "dist/index.d.ts"], { cwd: ROOT });
    expect(own.code, own.stdout).toBe(0);
    const packages = new Set([...own.stdout.matchAll(/node_modules\/([^/]+)/g)].map(([, name]) => name));
    expect([...packages].filter((name) => !/^(@?typescript|zod)$/.test(name))).toEqual([]);

    const usage = await node([...tsc, "--skipLibCheck", "test/library/usage.ts"], { cwd: ROOT });
    expect(usage).toMatchObject({ code: 0, stdout: "" });
  });
});

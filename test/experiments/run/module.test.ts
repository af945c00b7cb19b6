import { appendFileSync, cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { context, propagation, trace } from "@opentelemetry/api";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { spanjudge } from "../../support/cli.js";
import { LOOKUP_FIRST, NODE_MODULES, project, run, statuses } from "./support.js";

// Test files share a process, and so OpenTelemetry's registrations.
function unregister() {
  for (const api of [trace, context, propagation]) api.disable();
  delete globalThis[Symbol.for("io.opentelemetry.js.api.logs")];
}
beforeAll(() => {
  unregister();
  vi.spyOn(console, "error").mockImplementation(() => {});
});
afterAll(() => {
  unregister();
  vi.restoreAllMocks();
});

const TOOLS = `
  import { trace } from "@opentelemetry/api";
  import { setTimeout as sleep } from "node:timers/promises";
  async function tool(name, tracer = trace.getTracer("agent")) {
    const span = tracer.startSpan(name, { attributes: { "gen_ai.operation.name": "execute_tool", "gen_ai.tool.name": name } });
    await sleep(5);
    span.end();
    await sleep(5);
  }`;

function runTask(source, data, { config = {}, ...options } = {}) {
  const at = project({ "task.mjs": source, "data.json": data, "config.json": config });
  return run(at, { task: at("task.mjs"), ...options });
}
const one = (evaluators, rest = {}) => ({ cases: [{ inputs: "x", evaluators, ...rest }] });

describe("a module", () => {
  test("has each run's spans to itself under concurrency", async () => {
    const orders = [["lookup", "refund"], ["refund"], ["refund", "lookup"], ["lookup"]];
    const { cases, code } = await runTask(
      `${TOOLS} export default async (names) => { for (const name of names) await tool(name); };`,
      { cases: orders.map((inputs) => ({ inputs })) },
      { config: { rules: [{ name: "order", check: LOOKUP_FIRST }] }, repeat: 2, concurrency: 8 },
    );
    expect(cases.map((result) => statuses(result).order).join()).toBe("pass,pass,fail,fail,fail,fail,skip,skip");
    expect(new Set(cases.map(({ trace_id }) => trace_id)).size).toBe(8);
    expect(code).toBe(1);
  });

  test.each([
    [{ Equals: { value: { n: 42 } } }, "pass"],
    [{ Equals: { value: { n: 41 } } }, "fail"],
    [{ Expression: "output.n == inputs.n * 2 && input.n == 21 && metadata.level == 'easy'" }, "pass"],
    [{ MaxDuration: 600 }, "pass"],
    [{ MaxDuration: 0 }, "fail"],
    [{ All: [{ MaxDuration: 600 }, "EqualsExpected"] }, "pass"],
    [{ HasMatchingSpan: { query: { name_equals: "lookup" } } }, "inconclusive"],
    [{ NoMatchingSpan: { query: { tool: "refund" } } }, "inconclusive"],
    [{ MaxModelRequests: 0 }, "inconclusive"],
    ["RetrievalBeforeGeneration", "inconclusive"],
  ])("without spans, %j is %s", async (check, status) => {
    const { cases } = await runTask(
      "export default (inputs) => { inputs.n *= 2; return inputs; };",
      one([check], { inputs: { n: 21 }, expected_output: { n: 42 }, metadata: { level: "easy" } }),
    );
    expect(cases[0].scores.map((score) => score.status)).toEqual([status]);
  });

  test("without spans, says so, doubts a `when`, and fails only under --strict", async () => {
    const rules = [
      { name: "order", check: LOOKUP_FIRST },
      { name: "polite", when: { tool: "refund" }, check: { Contains: "sorry" } },
    ];
    const runWith = (strict) => runTask("export default () => 'hi';", one([]), { config: { rules }, strict });
    const { cases, code } = await runWith(false);
    expect(statuses(cases[0])).toEqual({ order: "inconclusive", polite: "inconclusive" });
    expect(cases[0].scores[0].reason).toMatch(/the task recorded no spans/);
    expect([code, (await runWith(true)).code]).toEqual([0, 1]);
  });

  test.each([
    { why: "took a tracer on import", source: 'trace.getTracer("a"); export default () => "ok";', first: "fail" },
    {
      why: "made a span before",
      source: 'export default async (inputs) => { if (inputs === "a") await tool("lookup"); return "ok"; };',
      first: "pass",
    },
  ])("one that $why fails a contract by making none", async ({ source, first }) => {
    const dataset = {
      cases: [{ inputs: "a" }, { inputs: "b" }],
      evaluators: [{ HasMatchingSpan: { tool: "lookup" } }],
    };
    const { cases } = await runTask(`${TOOLS} ${source}`, dataset, { concurrency: 1 });
    expect(cases.map(({ scores }) => scores[0].status)).toEqual([first, "fail"]);
  });

  test("a span that never ends leaves contracts undecided", async () => {
    const { cases } = await runTask(
      `${TOOLS} export default async () => { trace.getTracer("a").startSpan("lookup"); await tool("refund"); };`,
      one([LOOKUP_FIRST]),
    );
    expect(statuses(cases[0])).toEqual({ Precedes: "inconclusive" });
    expect(cases[0].scores[0].reason).toMatch(/a span did not end/);
  });

  test("gets its inputs as they are, while checks and the report get them redacted", async () => {
    const checks = [{ Regex: "sk-[0-9]" }, { Contains: "sk-4" }];
    const cases = [
      { name: "a", inputs: "is sk-1", expected_output: "sk-2", metadata: { note: "sk-3" }, evaluators: checks },
      { name: "b", inputs: "throw" },
    ];
    const report = await runTask(
      `export default (inputs) => { if (inputs === "throw") throw new Error("Bad key sk-5"); return (inputs === "is sk-1") + " sk-6"; };`,
      { cases },
      { config: { redact: { patterns: ["sk-\\d"] } } },
    );
    expect(statuses(report.cases[0]).Regex).not.toBe("pass");
    expect(report.text).not.toMatch(/sk-\d/);
    expect(report.cases).toMatchObject([{ output: "true [REDACTED]" }, { error: "Bad key [REDACTED]" }]);
  });

  test("that returns nothing has the trace's output, from redacted log records too", async () => {
    const { cases } = await runTask(
      `${TOOLS} import { logs } from "@opentelemetry/api-logs";
      export default () => trace.getTracer("a").startActiveSpan("chat", { attributes: { "gen_ai.operation.name": "chat" } }, (span) => {
        const body = { index: 0, finish_reason: "stop", message: { role: "assistant", content: "It is sk-1." } };
        logs.getLogger("a").emit({ eventName: "gen_ai.choice", body });
        span.end();
      });`,
      one([]),
      { config: { redact: { patterns: ["sk-\\d"] } } },
    );
    expect(cases[0].output).toBe("It is [REDACTED].");
  });

  test.each([
    ["() => { throw new Error('down'); }", /down/],
    ["() => Promise.reject({ code: 7 })", /"code":7/],
    ["() => new Promise(() => {})", /timed out after 0.05 s/, 0.05],
    ["() => { const loop = {}; loop.loop = loop; return loop; }", /circular/],
  ])("%s is an error on each rule", async (source, error, timeout = 60) => {
    const config = { rules: [{ name: "order", check: LOOKUP_FIRST }] };
    const { cases, summary, code } = await runTask(`export default ${source}`, one(["EqualsExpected"]), {
      config,
      timeout,
    });
    expect(cases[0].error).toMatch(error);
    expect(statuses(cases[0])).toEqual({ order: "error", EqualsExpected: "error" });
    expect([summary.pass_rate, code]).toEqual([null, 1]);
  });

  test("that throws is an error even with no rules", async () => {
    const { cases, code } = await runTask("export default () => { throw 'no'; }", one([]));
    expect([statuses(cases[0]), code]).toEqual([{ task: "error" }, 1]);
  });

  test("names checks apart, and lets a rule's variables override", async () => {
    const variables = { output: { path: "$.variables.metadata.other" } };
    const { cases } = await runTask(
      "export default async function* () { yield 'a'; yield 'b'; }",
      {
        evaluators: [{ Contains: "ab" }],
        ...one([{ Contains: "z" }, { Contains: { value: "a", evaluation_name: "has-a" } }], {
          metadata: { other: "q" },
        }),
      },
      { config: { rules: [{ name: "Contains", variables, check: { Equals: "q" } }] } },
    );
    expect(statuses(cases[0])).toEqual({ Contains: "pass", Contains_2: "pass", Contains_3: "fail", "has-a": "pass" });
  });

  test("holds a conversation, a trace a turn", async () => {
    const rules = [
      { name: "turn", check: LOOKUP_FIRST },
      { name: "all", scope: "conversation", check: LOOKUP_FIRST },
    ];
    const evaluators = ["EqualsExpected", { ToolCalls: { must_include: ["lookup", "refund"] } }];
    const { cases } = await runTask(
      `${TOOLS} export default async (name, { turn, messages }) => { await tool(name); return [turn, ...messages.map((m) => m.content)]; };`,
      { cases: [{ turns: ["lookup", "refund"], expected_output: [2, "lookup", [1]], evaluators }] },
      { config: { rules } },
    );
    const [{ scores }] = cases;
    expect(scores.map(({ rule, status }) => `${rule} ${status}`).join()).toBe(
      "turn skip,turn fail,all pass,EqualsExpected pass,ToolCalls pass",
    );
    expect(scores[0].trace_id).not.toBe(scores[1].trace_id);
    expect(new Set(scores.map((score) => score.conversation_id)).size).toBe(1);
  });

  test("with a memory is reset, filled and queried, a case at a time", async () => {
    const { cases } = await runTask(
      `let facts; export const reset = () => { facts = []; };
      export async function ingest(fact) { await new Promise(setImmediate); facts.push(fact); }
      export const query = (joint) => facts.join(joint);`,
      {
        cases: [
          { inputs: "+", history: ["a", "b"] },
          { inputs: "-", history: ["c", "d"] },
        ],
      },
    );
    expect(cases.map(({ output }) => output)).toEqual(["a+b", "c-d"]);
  });

  test("draws the same sample for a seed", async () => {
    const data = { cases: Array.from({ length: 30 }, (_, inputs) => ({ inputs })) };
    const drawn = async (seed) =>
      (await runTask("export default (n) => n", data, { sample: 5, seed })).cases.map(({ output }) => output);
    const first = await drawn("1");
    expect(first).toHaveLength(5);
    expect(await drawn("1")).toEqual(first);
    expect(await drawn("2")).not.toEqual(first);
  });

  test.each([
    ["export default 1", one([]), {}, /exports no task/],
    ["throw new Error('at import')", one([]), {}, /could not be loaded: at import/],
    ["throw new Error('ran')", one(["Equal"]), {}, /cases\[0\].evaluators\[0\].*Equals/],
    ["", one([]), { resume: true }, /Pass --results/],
    ["", one([]), { task: undefined }, /nothing to run/],
  ])("refuses bad input %#", async (source, data, options, error) => {
    await expect(runTask(source, data, options)).rejects.toThrow(error);
  });
});

describe("results", () => {
  const data = { cases: [{ inputs: "a" }, { inputs: "b" }], evaluators: [{ MaxDuration: 600 }] };
  async function firstSitting() {
    const at = project({
      "task.mjs": "let calls = 0; export default () => { if (++calls === 2) throw new Error('once'); return calls; };",
      "other.mjs": "export default () => 1;",
      "data.json": data,
    });
    const options = { task: at("task.mjs"), results: at("out/results.jsonl"), resume: true, concurrency: 1 };
    expect((await run(at, options)).code).toBe(1);
    return { at, options };
  }

  test("resume skips finished runs, repeats errors and drops a cut line", async () => {
    const { at, options } = await firstSitting();
    appendFileSync(options.results, '{"fingerprint":{"dat');
    const { cases, code } = await run(at, options);
    expect([cases.map(({ output }) => output), code]).toEqual([[1, 3], 0]);
    const lines = readFileSync(options.results, "utf8").trim().split("\n");
    expect(lines.map((line) => JSON.parse(line))).toMatchObject(cases);
  });

  test.each([
    ["another dataset", "data.json", { ...data, cases: [{ inputs: "c" }] }],
    ["other rules", "config.json", { rules: [{ name: "r", check: "EqualsExpected" }] }],
    ["no result on line 1", "out/results.jsonl", { notes: "mine" }],
    ["another task", "unused.json", {}, "other.mjs"],
  ])("resume refuses %s, and leaves the file", async (message, file, content, task = "task.mjs") => {
    const { at, options } = await firstSitting();
    writeFileSync(at(file), JSON.stringify(content));
    const before = readFileSync(options.results, "utf8");
    await expect(run(at, { ...options, task: at(task) })).rejects.toThrow(message);
    expect(readFileSync(options.results, "utf8")).toBe(before);
  });

  test("never overwrite the dataset", async () => {
    const { at, options } = await firstSitting();
    await expect(run(at, { ...options, output: at("data.json") })).rejects.toThrow(/would be overwritten/);
  });
});

describe("reports", () => {
  const at = project({
    "echo.mjs": "export default (text) => text;",
    "loud.mjs": "export default (text) => text.toUpperCase();",
    "data.json": { cases: [{ name: "a|b", inputs: "<b>[x](http://h)\n@me", evaluators: [{ Contains: "ME" }] }] },
    "more.json": { cases: [{ inputs: "a", expected_output: "a" }], evaluators: ["EqualsExpected"] },
    "suite.yaml": "datasets: [data.json, { file: more.json }]\ntasks: { echo: echo.mjs, loud: loud.mjs }",
  });

  test.each([
    ["markdown", String.raw`| a\|b \[1/2\] | fail | \<b\>\[x\](http:&#8288;//h)\\n@&#8288;me |`],
    ["junit", '<testcase classname="Contains" name="a|b [2/2]" time="'],
    ["table", "1 case, 2 runs: 2 fail"],
  ])("as %s, with the JSON saved beside", async (format, part) => {
    const output = at(`${format}.out`);
    const { text } = await run(at, { task: at("echo.mjs"), format, repeat: 2, output, name: "v1" });
    expect(text).toContain(part);
    const saved = JSON.parse(readFileSync(output, "utf8"));
    expect(Object.keys(saved)).toEqual(["name", "dataset", "task", "created_at", "cases", "summary"]);
    expect(saved).toMatchObject({ name: "v1", dataset: "data", summary: { counts: { fail: 2 } } });
  });

  test("of a suite hold a matrix", async () => {
    const { matrix, experiments } = await run(at, { file: "suite.yaml" });
    expect(matrix.map(({ task, dataset, pass_rate }) => `${task} ${dataset} ${pass_rate}`).join()).toBe(
      "echo data 0,echo more 1,loud data 1,loud more 0",
    );
    expect(experiments[3].cases[0].output).toBe("A");
    expect((await run(at, { file: "suite.yaml", format: "table" })).text).toMatch(/loud +100% +0%$/);
  });
});

describe("the built program", () => {
  test("survives a noisy CommonJS task with its own API copy and provider", async () => {
    const at = project({
      "own/task.cjs": `
        const { trace } = require("@opentelemetry/api");
        const provider = new (require("@opentelemetry/sdk-trace-node").NodeTracerProvider)();
        provider.register();
        const tracers = { lookup: provider.getTracer("own"), refund: trace.getTracer("global") };
        setInterval(() => console.log("noise"), 5);
        module.exports = async (names) => {
          process.stdout.write("noise");
          Promise.reject(new Error("stray"));
          for (const name of names) {
            tracers[name].startSpan(name, { attributes: { "gen_ai.operation.name": "execute_tool", "gen_ai.tool.name": name } }).end();
            await new Promise((resolve) => setTimeout(resolve, 10));
          }
        };`,
      "data.json": { cases: [{ inputs: ["lookup", "refund"] }, { inputs: ["refund"] }], evaluators: [LOOKUP_FIRST] },
    });
    for (const part of ["package.json", "build/src"]) {
      const path = join("@opentelemetry/api", part);
      cpSync(join(NODE_MODULES, path), at(join("own/node_modules", path)), { recursive: true });
    }
    const { code, stdout, stderr } = await spanjudge(
      ["run", "data.json", "--task", "own/task.cjs", "--format", "json"],
      { cwd: at() },
    );
    expect(JSON.parse(stdout).cases.map(statuses)).toEqual([{ Precedes: "pass" }, { Precedes: "fail" }]);
    expect(stderr).toMatch(/noise[\s\S]*unhandled: stray/);
    expect(code).toBe(1);
  });

  test("does not pass when the task ends the process, and keeps what had finished", async () => {
    const at = project({
      "task.mjs": "export default (n) => n === 2 ? process.exit(0) : n;",
      "data.json": { cases: [{ inputs: 1 }, { inputs: 2 }] },
    });
    const flags = ["--task", "task.mjs", "--concurrency", "1", "--results", "r.jsonl"];
    const { code, stderr } = await spanjudge(["run", "data.json", ...flags], { cwd: at() });
    expect([code, stderr]).toEqual([2, expect.stringContaining("ended the process")]);
    expect(JSON.parse(readFileSync(at("r.jsonl"), "utf8")).output).toBe(1);
  });
});

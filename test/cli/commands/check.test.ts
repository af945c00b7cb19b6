import { spawn } from "node:child_process";
import { once } from "node:events";
import { describe, expect, test } from "vitest";
import { MAIN, node, scratch, spanjudge } from "../../support/cli.js";
import { agent, idOf, tool } from "../../support/spans.js";
import { AWKWARD_TEXT, fileOf, RULES, RUNS, traceIdOf } from "../runs.js";

const ALL = Object.keys(RUNS);
const manyCalls = Array.from({ length: 3000 }, (_, at) => tool("search", [at, at + 1], { id: `call-${at}` }));

const cwd = scratch({
  ...RUNS,
  "spanjudge.yaml": RULES,
  "idle.yaml": `${RULES}
  - { name: billing-only, when: { service: billing }, check: NoLoops }
  - { name: off, enabled: false, check: NoLoops }`,
  "unmatched.yaml": "rules: [{ name: billing-only, when: { service: billing }, check: NoLoops }]",
  "no-tools.yaml": "rules: [{ name: no-tools, each: { kind: tool }, check: { MaxDuration: 0.0001 } }]",
  "disabled.yaml": "rules: [{ name: off, enabled: false, check: NoLoops }]",
  "misspelt.yaml": "rules:\n  - name: a\n    chekc: NoLoops",
  "empty.json": '{"resourceSpans": []}',
  "cut.json": RUNS["pass.json"].slice(0, 200),
  "blank.json": "",
  "awkward.json": fileOf([agent([0, 9]), tool(AWKWARD_TEXT, [1, 2])]),
  "many.json": fileOf([agent([0, 4000]), ...manyCalls]),
});
const check = (args, options = {}) => spanjudge(["check", ...args], { cwd, ...options });

test.each([
  { args: ["pass.json", "skip.json"], code: 0 },
  { args: ["pass.json", "skip.json", "--strict"], code: 0 },
  { args: ["pass.json", "fail.json"], code: 1 },
  { args: ["inconclusive.json"], code: 0 },
  { args: ["inconclusive.json", "--strict"], code: 1 },
])("$args exits with $code", async ({ args, code }) => {
  expect(await check(args)).toMatchObject({ code, stderr: "" });
});

test.each([
  { why: "no config", args: ["x.json"], options: { cwd: scratch({}) }, error: /no rules.*--config/ },
  { why: "no enabled rule", args: ["pass.json", "--config", "disabled.yaml"], error: /disabled\.yaml has no enabled/ },
  { why: "a misspelt key", args: ["pass.json", "--config", "misspelt.yaml"], error: /line 3.*chekc/ },
  { why: "a missing config", args: ["pass.json", "--config", "gone.yaml"], error: /gone\.yaml.*no such file/ },
  { why: "no traces", args: ["empty.json"], error: /no traces in empty\.json.*flushed/ },
  { why: "a file cut short", args: ["pass.json", "cut.json"], error: /cut\.json/ },
  { why: "a missing file", args: ["gone.json"], error: /gone\.json.*no such file/ },
  { why: "no file", args: [], error: /missing required argument/ },
  { why: "an unknown format", args: ["pass.json", "--format", "csv"], error: /table, json, junit/ },
])("refuses $why with exit code 2", async ({ args, options, error }) => {
  expect(await check(args, options)).toEqual({ code: 2, stdout: "", stderr: expect.stringMatching(error) });
});

test.each([
  { from: "./spanjudge.yaml", args: [], env: {}, rule: "refund-after-lookup" },
  { from: "./spanjudge.yaml too", args: [], env: { SPANJUDGE_CONFIG: "" }, rule: "refund-after-lookup" },
  { from: "the variable", args: [], env: { SPANJUDGE_CONFIG: "no-tools.yaml" }, rule: "no-tools" },
  { from: "the flag", args: ["--config", "no-tools.yaml"], env: { SPANJUDGE_CONFIG: "gone.yaml" }, rule: "no-tools" },
])("takes the config from $from", async ({ args, env, rule }) => {
  const { stdout } = await check(["pass.json", "--format", "json", ...args], { env });
  expect(Object.keys(JSON.parse(stdout).summary.rules)).toEqual([rule]);
});

describe("JSON", () => {
  test("holds every score and the summary, with warnings kept apart", async () => {
    const { stdout, stderr } = await check([...ALL, "blank.json", "--format", "json"]);
    const { scores, summary } = JSON.parse(stdout);
    expect(scores.map((score) => score.status).sort()).toEqual(["fail", "inconclusive", "pass", "skip"]);
    expect(scores.find((score) => score.status === "fail")).toMatchObject({
      trace_id: traceIdOf(2),
      span_ids: [idOf("issue_refund"), idOf("lookup_order")],
    });
    const tally = { counts: { pass: 1, fail: 1, scored: 0, skip: 1, inconclusive: 1, error: 0 }, pass_rate: 0.5 };
    expect(summary).toEqual({ traces: 4, ...tally, rules: { "refund-after-lookup": tally } });
    expect(stderr).toMatch(/^Warning: blank\.json/);
  });

  test("has no pass rate, and a warning, where nothing was scored", async () => {
    const args = ["-", "--config", "unmatched.yaml", "--format", "json"];
    const { code, stdout, stderr } = await check(args, { input: RUNS["fail.json"] });
    expect(JSON.parse(stdout)).toMatchObject({ scores: [], summary: { traces: 1, pass_rate: null } });
    expect({ code, stderr }).toEqual({ code: 0, stderr: expect.stringContaining("No rule scored any trace") });
  });

  test("comes whole through a pipe when the check fails", async () => {
    const { code, stdout } = await check(["many.json", "--config", "no-tools.yaml", "--format", "json"]);
    expect({ code, scores: JSON.parse(stdout).scores.length }).toEqual({ code: 1, scores: 3000 });
  });
});

describe("the table", () => {
  test("leads with the failure, its span and its reason", async () => {
    const lines = (await check(ALL.toReversed())).stdout.split("\n");
    expect(lines[1].split(/ {2,}/)).toEqual([
      "fail",
      "refund-after-lookup",
      traceIdOf(2),
      `execute_tool issue_refund (${idOf("issue_refund")})`,
    ]);
    expect(lines[2]).toMatch(/issue_refund.*A-1001.*lookup_order/);
    expect(lines[3]).toMatch(/^inconclusive/);
    expect(lines).toContainEqual(expect.stringMatching(/^refund-after-lookup +1 +1 +0 +1 +1 +0 +50%$/));
    expect(lines.at(-2)).toBe("4 traces: 1 pass, 1 fail, 1 skip, 1 inconclusive");
  });

  test("says why a rule checked nothing", async () => {
    const { stdout } = await check(["skip.json", "--config", "idle.yaml"]);
    expect(stdout).toMatch(/^refund-after-lookup only skipped: .*issue_refund/m);
    expect(stdout).toMatch(/^billing-only scored nothing: No span matches.*billing/m);
    expect(stdout).toMatch(/^off scored nothing: The rule is disabled/m);
  });
});

test.each(["table", "json", "junit"])("%s holds no control character from a span", async (format) => {
  const { code, stdout } = await check(["awkward.json", "--config", "no-tools.yaml", "--format", format]);
  expect(code).toBe(1);
  expect(stdout).toContain("a\\u001b[2J\\u009b\\u0000");
  expect(stdout.replaceAll("\n", "")).not.toMatch(/[\p{Cc}\u202e\uffff]/u);
});

test.each([
  { args: [], totals: 'tests="4" failures="1" errors="0" skipped="2"' },
  { args: ["--strict"], totals: 'tests="4" failures="2" errors="0" skipped="1"' },
])("JUnit with $args counts $totals", async ({ args, totals }) => {
  const { stdout } = await check([...ALL, "--format", "junit", ...args]);
  expect(stdout).toContain(`<testsuite name="refund-after-lookup" ${totals} time="`);
  expect(stdout).toMatch(
    new RegExp(`name="trace ${traceIdOf(2)}" time="0.100">\\s*<failure type="fail" message="issue_refund`),
  );
});

test("keeps the verdict when its reader leaves early", async () => {
  const child = spawn(process.execPath, [MAIN, "check", "many.json", "--config", "no-tools.yaml"], { cwd });
  child.stdout.once("data", () => child.stdout.destroy());
  const [[code], stderr] = await Promise.all([once(child, "close"), child.stderr.toArray()]);
  expect({ code, stderr: stderr.join("") }).toEqual({ code: 1, stderr: "" });
});

test.each([
  { args: ["check", "pass.json"], loads: "yaml", spares: /better-sqlite3|express|pino/ },
  { args: ["--help"], loads: "commander", spares: /better-sqlite3|express|pino|yaml|protobufjs/ },
])("$args loads $loads but not $spares", async ({ args, loads, spares }) => {
  // These packages are CommonJS, so they enter the require cache however they are imported.
  const probe = scratch({ "probe.cjs": 'process.on("exit", () => console.error(Object.keys(require.cache).join()))' });
  const { code, stderr } = await node(["--require", `${probe}/probe.cjs`, MAIN, ...args], { cwd });
  const packages = [...new Set(stderr.match(/(?<=node_modules[\\/])[^\\/]+/g))];
  expect(code).toBe(0);
  expect(packages).toContain(loads);
  expect(packages.join()).not.toMatch(spares);
});

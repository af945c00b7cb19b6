import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test, vi } from "vitest";
import { evaluate, judge } from "../../support/check.js";
import { scratch, spanjudge } from "../../support/cli.js";
import { startModel } from "../../support/model.js";
import { otlpJson } from "../../support/otlp.js";
import { refundRun } from "../../support/refunds.js";
import { agent, chat, tool } from "../../support/spans.js";

async function serve(script, settings = {}) {
  const { url, requests, stop } = await startModel(script);
  onTestFinished(stop);
  return { requests, config: { endpoints: { mine: { url, ...settings } } } };
}

test("posts the context, with the key", async () => {
  vi.stubEnv("REMOTE_TEST_KEY", "secret");
  const { requests, config } = await serve(() => ({ status: 200, body: "0.25" }), { api_key_env: "REMOTE_TEST_KEY" });
  const score = await judge({ Remote: { endpoint: "mine", args: { a: 1 } } }, refundRun(true), config);
  expect(score).toMatchObject({ status: "scored", value: 0.25 });
  expect(requests).toMatchObject([
    {
      headers: { authorization: "Bearer secret" },
      body: {
        rule: "rule",
        trace: { span_count: 5 },
        span: null,
        variables: { output: "Refunded." },
        scores: [],
        args: { a: 1 },
      },
    },
  ]);
});

test.each([
  ["a passing overload", (_, n) => (n === 0 ? { status: 429 } : { status: 200, body: "true" }), 2, "pass", /true/],
  ["a lasting fault", () => ({ status: 503, body: "down" }), 3, "error", /503: down/],
  ["a refusal", () => ({ status: 400 }), 1, "error", /400/],
  ["a redirect", () => ({ status: 307, headers: { location: "/other" } }), 1, "error", /redirects/],
  ["a reply that is not JSON", () => ({ status: 200, body: "<p>" }), 1, "error", /not JSON/],
  ["a huge reply", () => ({ status: 200, body: " ".repeat(2 ** 21) }), 1, "error", /1 MiB/],
])("meets %s", async (_, script, calls, status, reason) => {
  const { requests, config } = await serve(script);
  expect(await judge({ Remote: "mine" }, refundRun(true), config)).toMatchObject({
    status,
    reason: expect.stringMatching(reason),
  });
  expect(requests).toHaveLength(calls);
});

test("time in which the thread is blocked is not charged to the endpoint", async () => {
  function blockThenAnswer() {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1200);
    return sleep(1, { status: 200, body: "true" });
  }
  const { config } = await serve(blockThenAnswer, { timeout_seconds: 1 });
  expect(await judge({ Remote: "mine" }, refundRun(true), config)).toMatchObject({ status: "pass" });
});

test.each([
  [{ timeout_seconds: 0.05 }, /no answer in 0.05 s/],
  [{ api_key_env: "REMOTE_TEST_UNSET" }, /Set the environment variable REMOTE_TEST_UNSET/],
])("produces an error under %o", async (settings, reason) => {
  const { config } = await serve(() => new Promise(() => {}), settings);
  expect(await judge({ Remote: "mine" }, refundRun(true), config)).toMatchObject({
    status: "error",
    reason: expect.stringMatching(reason),
  });
});

test("rejects a URL in a rule", async () => {
  const { config } = await serve(() => "unreached");
  await expect(judge({ Remote: config.endpoints.mine.url }, refundRun(true), config)).rejects.toThrow(/never a URL/);
});

test("keeps to eight calls at once", async () => {
  let [open, most] = [0, 0];
  const { config } = await serve(async () => {
    most = Math.max(most, ++open);
    await sleep(20);
    open--;
    return { status: 200, body: "true" };
  });
  const spans = [agent([0, 100]), ...Array.from({ length: 30 }, (_, n) => tool(`t${n}`, [n, n + 1]))];
  const { scores } = await evaluate(
    { ...config, rules: [{ name: "r", each: { kind: "tool" }, check: { Remote: "mine" } }] },
    spans,
  );
  expect(scores.map(({ status }) => status)).toEqual(Array(30).fill("pass"));
  expect(most).toBeLessThanOrEqual(8);
});

test.skipIf(spawnSync("python3", ["--version"]).status !== 0)(
  "the example runs, with its Python endpoint",
  async () => {
    const example = (name) => fileURLToPath(new URL(`../../../examples/plugins/${name}`, import.meta.url));
    const python = spawn("python3", [example("remote.py"), "0"], { stdio: ["ignore", "pipe", "ignore"] });
    onTestFinished(() => void python.kill());
    const [line] = await once(createInterface(python.stdout), "line");
    const output = "I guarantee a refund.";
    const cwd = scratch({
      "c.yaml": readFileSync(example("spanjudge.yaml"), "utf8")
        .replace("http://127.0.0.1:8765", line.split(" ").at(-1))
        .replace("./evaluators.js", JSON.stringify(example("evaluators.js"))),
      "t.json": JSON.stringify(otlpJson([agent([0, 9], { output }), chat("a", [1, 2], { output, tokens: [5, 5] })])),
    });
    const { stdout } = await spanjudge(["check", "t.json", "--config", "c.yaml", "--format", "json"], { cwd });
    expect(JSON.parse(stdout).scores).toMatchObject([
      { rule: "frugal", status: "pass" },
      { rule: "brief", status: "pass" },
      { rule: "no-promises", status: "fail", reason: 'The answer says "I guarantee"' },
    ]);
  },
);

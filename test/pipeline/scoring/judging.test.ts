import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { scratch } from "../../support/cli.js";
import { startModel } from "../../support/model.js";
import { asTrace, REFUND_RULE } from "../../support/refunds.js";
import { startService, until } from "../../support/service.js";
import { agent } from "../../support/spans.js";

const GOOD = '{"reason": "It is polite", "score": true}';
const JUDGE = { name: "polite", check: { LLMJudge: "The answer is polite" } };
const BAD = '{"reason": "It is rude", "score": false}';
const AFTER = { name: "after", requires: [JUDGE.name], check: "NoLoops" };
const forever = () => new Promise(() => {});
const answering = (output) => asTrace([agent([0, 10], { input: "Hello", output })]);
const many = (count) => Array.from({ length: count }, (_, index) => answering(`Answer ${index}`)).flat();

async function judged(script, { rules = [JUDGE], model: settings, ...config } = {}) {
  const model = await startModel(script);
  onTestFinished(() => model.stop());
  async function start(options) {
    const service = await startService(
      { models: { default: { base_url: model.url, model: "small", ...settings } }, rules, ...config },
      options,
    );
    onTestFinished(() => service.stop());
    return service;
  }
  return { requests: model.requests, start };
}

const countsOf = async (service, rule = JUDGE.name) => (await service.get(`/rules/${rule}/stats`)).counts;

test("a model that misbehaves gives each trace the right status, and contracts do not wait for it", async () => {
  let release;
  const held = new Promise((resolve) => {
    release = resolve;
  });
  const seen = new Map();
  const replies = {
    throttled: (tries) => (tries < 3 ? { status: 429, headers: { "retry-after": "0" }, body: {} } : GOOD),
    fenced: () => 'Sure!\n```json\n{"reason": "Rude", "score": false}\n```',
    nonsense: () => "The moon is made of cheese.",
    offscale: () => '{"reason": "Eh", "score": 7}',
    slow: () => held.then(() => GOOD),
  };
  const { start } = await judged(
    ({ body }) => {
      const refused = ["temperature", "response_format"].find((name) => name in body);
      if (refused) return { status: 400, body: { error: { message: `Unsupported parameter: ${refused}` } } };
      const kind = /case:(\w+)/.exec(JSON.stringify(body.messages))[1];
      seen.set(kind, (seen.get(kind) ?? 0) + 1);
      return replies[kind](seen.get(kind));
    },
    {
      rules: [JUDGE, REFUND_RULE, AFTER],
      model: { temperature: 0 },
    },
  );
  const service = await start();
  const traces = Object.keys(replies).map((kind) => answering(`case:${kind}`));
  await service.send(traces.flat());

  await until(async () => seen.has("slow") && (await countsOf(service, REFUND_RULE.name)).skip === 5);
  expect(await service.get(`/traces/${traces[4][0].traceId}`)).toMatchObject({
    pending: true,
    unscored: [{ reason: expect.stringMatching(/queue/) }, {}],
  });
  release();

  const scores = await Promise.all(traces.map(([{ traceId }]) => service.scoresOf(traceId)));
  const of = (rule) => scores.map((all) => all.find((score) => score.rule === rule));
  expect(of(JUDGE.name).map(({ status }) => status)).toEqual(["pass", "fail", "error", "error", "pass"]);
  expect(of(JUDGE.name)[2]).toMatchObject({ value: null, details: { raw: "The moon is made of cheese." } });
  expect(of("after")[1].reason).toMatch(/required rule "polite" failed/);
  expect(seen.get("nonsense")).toBe(2);
});

test("a model that hangs gives an error for now, and the score once it is back", async () => {
  let back = false;
  const service = await (
    await judged(() => (back ? BAD : forever()), { model: { timeout_seconds: 1 }, rules: [JUDGE, AFTER] })
  ).start();
  const [span] = answering("Hello");
  await service.send([span]);
  expect(await service.scoresOf(span.traceId)).toMatchObject([
    { status: "error", reason: expect.stringMatching(/did not respond within 1 s/) },
    { rule: AFTER.name, status: "pass" },
  ]);
  back = true;
  await until(async () => (await countsOf(service, AFTER.name)).skip === 1);
  expect(await countsOf(service)).toMatchObject({ fail: 1, error: 0 });
});

test("100 traces at once under a budget of 10 calls make exactly 10, across a restart", async () => {
  const { start, requests } = await judged(() => GOOD, { rules: [{ ...JUDGE, budget: { calls_per_day: 10 } }] });
  const spans = many(100);
  const first = await start();
  await first.send(spans);
  await first.idle();
  expect(await countsOf(first)).toMatchObject({ pass: 10, skip: 90 });
  await first.stop("SIGKILL");

  const second = await start({ db: first.db });
  await second.send([...spans, ...answering("One more")]);
  await second.idle();
  expect(await countsOf(second)).toMatchObject({ pass: 10, skip: 91 });
  expect(requests).toHaveLength(10);
  expect((await second.get(`/rules/${JUDGE.name}`)).spent_today).toMatchObject({ calls: 10 });
});

test.each(["SIGKILL", "SIGTERM"])("a %s in mid-judging loses no job", async (signal) => {
  let restarted = false;
  const { start, requests } = await judged((_, index) => (restarted || index < 5 ? GOOD : forever()));
  const first = await start();
  await first.send(many(30));
  await until(() => requests.length >= 13);
  await first.stop(signal);
  restarted = true;
  const second = await start({ db: first.db });
  await second.idle();
  expect(await countsOf(second)).toMatchObject({ pass: 30, error: 0 });
});

test("a bad key pauses the rule and says so, and a good one scores what waited", async () => {
  const { start, requests } = await judged(
    ({ headers }) =>
      headers.authorization === "Bearer good"
        ? GOOD
        : { status: 401, body: { error: { message: "Incorrect API key" } } },
    { model: { api_key_env: "JUDGE_KEY", concurrency: 1 } },
  );
  const first = await start({ env: { JUDGE_KEY: "bad" } });
  await first.send(many(20));
  await first.idle();
  expect(requests).toHaveLength(1);
  expect(await countsOf(first)).toMatchObject({ error: 20 });
  expect((await first.get(`/rules/${JUDGE.name}`)).paused).toMatch(/401. Check the key in JUDGE_KEY/);
  await first.stop();

  const second = await start({ db: first.db, env: { JUDGE_KEY: "good" } });
  await second.idle();
  expect(await countsOf(second)).toMatchObject({ pass: 20, error: 0 });
  expect((await second.get("/status")).paused).toEqual([]);
});

test("a judge's calls are exported as GenAI spans, which are never judged", async () => {
  const exported = [];
  const collector = createServer(async (request, response) => {
    const body = await json(request);
    if (request.url === "/v1/traces") exported.push(body);
    response.end("{}");
  }).listen(0, "127.0.0.1");
  await once(collector, "listening");
  onTestFinished(() => collector.close());
  const { start } = await judged(() => GOOD, {
    export: { otlp_endpoint: `http://127.0.0.1:${collector.address().port}`, judge_spans: true },
  });
  const service = await start();
  const [span] = answering("Hello");
  await service.send([span]);

  const request = await until(() => exported[0]);
  expect(request.resourceSpans[0].scopeSpans[0].spans[0].attributes).toContainEqual({
    key: "spanjudge.judged_trace_id",
    value: { stringValue: span.traceId },
  });
  await fetch(`${service.url}/v1/traces`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(request),
  });
  expect((await service.get("/status")).traces).toBe(1);
});

test("a plugin's score arrives in the service, and its throw is an error for that score alone", async () => {
  const dir = scratch({
    "plugin.mjs": `export default { name: "Short", evaluate: ({ variables }) => { if (variables.output === "boom") throw new Error("Boom"); return variables.output.length < 4; } };`,
  });
  const service = await startService(
    { plugins: ["./plugin.mjs"], rules: [{ name: "short", check: "Short" }] },
    { dir },
  );
  onTestFinished(() => service.stop());
  await service.send(["Hi", "Hello", "boom"].flatMap(answering));
  await service.idle();
  expect(await countsOf(service, "short")).toMatchObject({ pass: 1, fail: 1, error: 1 });
  expect((await service.get("/evaluators")).items.at(-1)).toMatchObject({ name: "Short" });
});

import { createHmac } from "node:crypto";
import { expect, onTestFinished, test } from "vitest";
import { readRequest } from "../../../src/otlp/request.js";
import { bothDatabases } from "../../support/databases.js";
import { startModel } from "../../support/model.js";
import { asTrace, REFUND_RULE, refundRun } from "../../support/refunds.js";
import { startService, until } from "../../support/service.js";
import { agent, idOf } from "../../support/spans.js";
import { attributesOf, receiver, recordsIn } from "./support.js";

const [sqlite, postgres] = bothDatabases();
const JUDGE = { LLMJudge: "The answer is polite" };

async function start(config, options) {
  const service = await startService({ rules: [REFUND_RULE], ...config }, options);
  onTestFinished(() => service.stop());
  return service;
}

const metricsOf = async (service) => (await fetch(`${service.url}/metrics`)).text();

test.each([
  { ...sqlite, nodes: 1 },
  { ...postgres, nodes: 2 },
])(
  "an alert fires once and clears once across a restart, with $nodes on $name",
  { timeout: 120_000 },
  async ({ fresh, nodes }) => {
    let up = false;
    const hook = await receiver(() => (up ? 200 : 503));
    const terms = { rule: REFUND_RULE.name, pass_rate_below: 0.75, min_count: 2, resolve_after_seconds: 1 };
    const config = { alerts: [{ name: "refunds", ...terms, webhook_env: "HOOK", secret_env: "SECRET" }] };
    const options = { db: await fresh(), env: { HOOK: `${hook.url}/hush`, SECRET: "a secret" } };
    const startAll = () => Promise.all(Array.from({ length: nodes }, () => start(config, options)));

    const first = await startAll();
    const bad = [refundRun(false), refundRun(false)];
    await Promise.all(bad.map((spans, index) => first[index % nodes].send(spans)));
    await until(() => hook.requests.length > 0);
    expect(await first[0].get("/alerts/refunds")).toMatchObject({
      ...terms,
      state: "firing",
      pass_rate: 0,
      undelivered: 1,
    });
    expect(await Promise.all(first.map((node) => node.stop()))).toEqual(first.map(() => 0));

    up = true;
    const second = await startAll();
    await until(() => hook.taken().length > 0);
    for (let index = 0; index < 6; index++) await second[index % nodes].send(refundRun(true));
    const { items } = await until(async () => {
      const list = await second[0].get("/alerts");
      return list.items[0].state === "ok" && list.items[0].undelivered === 0 && list;
    });
    const refusal = await second[0].api("POST", "/alerts", {});
    expect(refusal).toMatchObject({ status: 405, body: { detail: expect.stringContaining("config file") } });
    expect((await second[0].api("GET", "/alerts/refund")).status).toBe(404);
    await Promise.all(second.map((node) => node.stop()));

    expect(hook.taken()).toMatchObject([
      { id: hook.requests[0].body.id, alert: "refunds", state: "firing", counts: { fail: 2 } },
      { alert: "refunds", state: "resolved", pass_rate: 0.75, examples: [] },
    ]);
    const { examples } = hook.taken()[0];
    expect(examples.map((one) => one.trace_id).sort()).toEqual(bad.map(([span]) => span.traceId).sort());
    expect(second.map(({ url }) => url)).toContain(new URL(examples[0].url).origin);
    for (const { headers, raw } of hook.requests) {
      const digest = createHmac("sha256", "a secret").update(`${headers["spanjudge-timestamp"]}.${raw}`).digest("hex");
      expect(headers["spanjudge-signature"]).toBe(`sha256=${digest}`);
    }
    expect(JSON.stringify([items, [...first, ...second].map(({ output }) => output)])).not.toMatch(/hush|a secret/);
  },
);

test.each([
  ["a rejected key", {}, /401/],
  ["a spent budget", { budget: { calls_per_day: 0 } }, /budget/],
])("a rule that is paused by %s sends a notice", async (_, rule, reason) => {
  const model = await startModel(() => ({ status: 401, body: { error: { message: "Incorrect API key" } } }));
  onTestFinished(() => model.stop());
  const hook = await receiver();
  const service = await start({
    models: { default: { base_url: model.url, model: "small" } },
    rules: [{ name: "polite", check: JUDGE, ...rule }],
    alerts: [{ name: "stopped", rule: "polite", on: "paused", webhook: hook.url }],
  });
  await service.send(asTrace([agent([0, 10], { input: "Hello", output: "Welcome" })]));
  const notice = await until(() => hook.taken()[0]);
  expect(notice).toMatchObject({ state: "firing", on: "paused", reason: expect.stringMatching(reason) });
  expect(await service.get("/alerts/stopped")).toMatchObject({ state: "firing", on: "paused" });
});

test("scores outlive a restart, but not their trace, and are not ingested again", { timeout: 120_000 }, async () => {
  let up = false;
  const collector = await receiver(() => (up ? 200 : 503));
  const config = { export: { otlp_endpoint: collector.url, api_key_env: "EXPORT_KEY" } };
  const env = { EXPORT_KEY: "key" };
  const first = await start(config, { env });
  const runs = [refundRun(false, { service: "shop" }), refundRun(true), refundRun(false)];
  const [bad, good, deleted] = runs.map(([span]) => span.traceId);
  await first.send(runs.flat());
  await first.idle();
  const [score] = await first.scoresOf(bad);
  await first.api("DELETE", `/traces/${deleted}`);
  expect(await metricsOf(first)).toContain("spanjudge_export_pending 2");
  await first.stop();

  up = true;
  const second = await start(config, { db: first.db, env });
  const records = () => recordsIn(collector.taken());
  const drained = () => until(async () => (await metricsOf(second)).includes("spanjudge_export_pending 0"));
  await second.send(runs[0]);
  await second.idle();
  await drained();
  expect(records()).toHaveLength(2);
  expect(collector.requests.at(-1)).toMatchObject({ path: "/v1/logs", headers: { authorization: "Bearer key" } });
  const of = (traceId) => records().findLast((record) => record.traceId === traceId);
  expect(of(good).spanId).toBe(idOf("root"));
  expect(of(bad)).toMatchObject({ eventName: "gen_ai.evaluation.result", spanId: score.span_ids[0] });
  expect(attributesOf(of(bad))).toEqual({
    "gen_ai.evaluation.name": REFUND_RULE.name,
    "gen_ai.evaluation.score.value": 0,
    "gen_ai.evaluation.score.label": "fail",
    "gen_ai.evaluation.explanation": score.reason,
    "spanjudge.score.id": score.id,
    "spanjudge.score.status": "fail",
    "spanjudge.score.source": "rule",
    "spanjudge.rule.version": "1",
    "spanjudge.judged_service": "shop",
  });

  expect((await second.api("POST", "/scores", { trace_id: good, rule: "tone", value: 0.5 })).status).toBe(201);
  await drained();
  expect(attributesOf(of(good))).toMatchObject({ "spanjudge.score.source": "human" });

  const echo = JSON.stringify(collector.taken()[0]);
  expect(readRequest(Buffer.from(echo), "logs", "json")).toMatchObject({ chunks: [], rejected: 0 });
  const foreign = echo.replace("spanjudge.scores", "another");
  expect(readRequest(Buffer.from(foreign), "logs", "json").chunks).toHaveLength(2);
});

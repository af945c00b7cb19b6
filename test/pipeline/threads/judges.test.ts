import { writeFileSync } from "node:fs";
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import { expect, test, vi } from "vitest";
import { jsonRequestOf } from "../../../src/otlp/encode.js";
import { asTrace } from "../../support/refunds.js";
import { until } from "../../support/service.js";
import { agent, tool } from "../../support/spans.js";
import { answering, GOOD, SLOW_RULE, scripted, stalling, started, statusesOf } from "./support.js";

vi.setConfig({ testTimeout: 240_000 });

const judge = (name) => ({ name, check: { LLMJudge: `The answer is ${name}` } });
const SIX = ["a", "b", "c", "d", "e", "f"].map(judge);
const SMALL_HEAP = { nodeArgs: ["--max-old-space-size=256"] };

function query(service, text) {
  const database = new Sqlite(service.db, { readonly: true });
  try {
    return database.prepare(text).pluck().all();
  } finally {
    database.close();
  }
}

test("a 30 MB trace is scored by six judges and a remote evaluator, and read, with a heap of 256 MiB", async () => {
  const { models } = await scripted(({ body }) => (body.trace ? { status: 200, body: "true" } : GOOD));
  const endpoints = { mine: { url: models.default.base_url, timeout_seconds: 60 } };
  const rules = [...SIX, { name: "remote", check: { Remote: "mine" } }];
  const service = await started({ models, endpoints, rules }, SMALL_HEAP);
  const rows = (call) => JSON.stringify(Array.from({ length: 450 }, (_, row) => ({ id: row, of: `é${call}` })));
  const calls = Array.from({ length: 3000 }, (_, call) =>
    tool("read", [call, call + 1], { id: `call ${call}`, result: rows(call) }),
  );
  const [root, ...rest] = asTrace([agent([0, 4000], { input: "Hello", output: "Done" }), ...calls]);
  while (rest.length > 0) await service.send(rest.splice(0, 500));
  await service.send([root]);

  await until(async () => (await service.get(`/traces/${root.traceId}/scores?wait=40`)).pending === false);
  expect(query(service, "SELECT size FROM traces")[0]).toBeGreaterThan(30e6);
  expect(Object.values(await statusesOf(service, [root]))).toEqual(Array(7).fill("pass"));
  expect((await service.get(`/traces/${root.traceId}`)).spans).toHaveLength(3001);
});

test("a model that does not answer leaves memory for the judges of another", async () => {
  const [silent, healthy] = [await scripted(() => new Promise(() => {})), await scripted(() => GOOD)];
  const models = { ...silent.models, other: healthy.models.default };
  const rules = [judge("a"), { name: "b", check: { LLMJudge: { rubric: "It is polite", model: "other" } } }];
  const service = await started({ models, rules }, SMALL_HEAP);
  for (let index = 0; index < 9; index++) {
    const root = agent([0, 9], { input: "Hello", output: `Answer ${index}` });
    await service.send(asTrace([root, tool("read", [1, 2], { result: "x".repeat(3e6) })]));
  }
  await until(async () => (await service.get("/rules/b/stats")).counts.pass === 9, "the other judge");
});

test("a trace that does not fit in the heap is quarantined or refused, and the service goes on", async () => {
  const { models } = await scripted(() => GOOD);
  const service = await started({ models, rules: [judge("a")] }, { nodeArgs: ["--max-old-space-size=128"] });
  const result = (call) => `[${call}${",{}".repeat(20_000)}]`;
  const calls = Array.from({ length: 300 }, (_, call) =>
    tool("read", [call, call + 1], { id: `call ${call}`, result: result(call) }),
  );
  const [large, small] = [asTrace([agent([0, 400], { output: "Done" }), ...calls]), answering("Fine")];
  await service.send(large);
  await until(async () => (await service.get(`/traces/${large[0].traceId}/scores?wait=40`)).pending === false);
  expect(await service.scoresOf(large[0].traceId)).toMatchObject([{ reason: expect.stringMatching(/out of memory/) }]);
  expect(await service.api("GET", `/traces/${large[0].traceId}`)).toMatchObject({ status: 413 });
  await service.send(small);
  expect(await statusesOf(service, small)).toEqual({ a: "pass" });
});

test("a job that kills the process is quarantined, and a job that waits through the same kills is not", async () => {
  let release;
  const held = new Promise((resolve) => {
    release = resolve;
  });
  const { models, requests } = await scripted(() => held.then(() => GOOD));
  let service = await started({ models, rules: [judge("a")] });
  const { db, dir } = service;
  const trace = answering("Fine");
  await service.send(trace);
  for (let kills = 1; kills <= 6; kills++) {
    await until(() => requests.length >= kills && query(service, "SELECT attempts FROM jobs")[0] <= 2);
    await service.stop("SIGKILL");
    service = await started({ models, rules: [judge("a")] }, { db });
  }
  release();
  expect(await statusesOf(service, trace)).toEqual({ a: "pass" });
  await service.stop();

  const plugin = join(dir, "fatal.mjs");
  writeFileSync(plugin, 'export default { name: "Fatal", evaluate: () => process.kill(process.pid, "SIGKILL") };');
  const config = { plugins: [plugin], rules: [{ name: "fatal", check: "Fatal" }] };
  const fatal = answering("Again");
  let starts = 0;
  async function startAndScore() {
    service = await started(config, { db });
    if (starts === 0) await service.send(fatal);
    return service.scoresOf(fatal[0].traceId);
  }
  for (let scores; !scores && starts < 8; starts++)
    scores = await startAndScore().catch(() => service.stop("SIGKILL").then(() => undefined));
  expect(starts).toBe(6);
  expect(await service.scoresOf(fatal[0].traceId)).toMatchObject([{ reason: expect.stringMatching(/quarantined/) }]);
});

test("a check that is too slow gives an error in a job, a trial and a test, and costs a waiting judge nothing", async () => {
  let release;
  const held = new Promise((resolve) => {
    release = resolve;
  });
  const { models, requests } = await scripted(() => held.then(() => GOOD));
  const slow = { ...SLOW_RULE, check: { All: [SLOW_RULE.check, judge("b").check] } };
  const service = await started({ models, limits: { scoring_seconds: 0.5 }, rules: [judge("a"), slow] });
  const [healthy, trace] = [answering("Fine"), stalling()];
  await service.send(healthy);
  await until(() => requests.length === 1);
  await service.send(trace);
  await until(async () => (await service.get("/rules/slow/stats")).counts.error === 1);
  release();
  expect(await statusesOf(service, healthy)).toEqual({ a: "pass" });
  expect(requests.filter(({ body }) => JSON.stringify(body).includes("Fine"))).toHaveLength(1);

  const stopped = { status: "error", reason: expect.stringMatching(/scoring_seconds/) };
  const { traceId: trace_id } = trace[0];
  expect((await service.api("POST", "/evaluate", { trace_id, check: SLOW_RULE.check })).body).toMatchObject(stopped);
  expect((await service.api("POST", "/rules/slow/test", { trace_ids: [trace_id] })).body.items).toMatchObject([
    stopped,
  ]);
});

test("jobs and trials share an endpoint's concurrency", async () => {
  let [open, most] = [0, 0];
  async function script() {
    most = Math.max(most, ++open);
    await new Promise((resolve) => setTimeout(resolve, 200));
    open--;
    return GOOD;
  }
  const { models } = await scripted(script, { concurrency: 1 });
  const service = await started({ models, rules: SIX });
  const trace = answering("Fine");
  await service.send(trace);
  const tried = SIX.map(({ name }) =>
    service.api("POST", "/evaluate", { trace_id: trace[0].traceId, check: judge(`not ${name}`).check }),
  );
  expect((await Promise.all(tried)).map(({ body }) => body.status)).toEqual(Array(6).fill("pass"));
  await service.idle();
  expect(most).toBe(1);
});

test("a trial caches a reply only where deleting the trace removes it", async () => {
  const vectors = ({ input }) => ({
    status: 200,
    body: { data: input.map((_, index) => ({ index, embedding: [1, 0] })) },
  });
  const { models, requests } = await scripted(({ body }) => (body.input ? vectors(body) : GOOD));
  const service = await started({ models });
  const [inline, stored] = ["Inline", "Stored"].map((output) =>
    asTrace([agent([0, 1], { input: "Hello", output, attributes: { "spanjudge.expected_output": "Hi" } })]),
  );
  for (const check of [judge("a").check, "Similarity"]) {
    const { body } = await service.api("POST", "/evaluate", { otlp: jsonRequestOf(inline), check });
    expect(body.value).toBe(1);
  }
  expect(query(service, "SELECT trace_id FROM replies")).toEqual([]);

  await service.send(stored);
  const { traceId } = stored[0];
  for (let round = 0; round < 2; round++)
    await service.api("POST", "/rules/a/test", { trace_ids: [traceId], rule: judge("a") });
  expect([requests.length, query(service, "SELECT trace_id FROM replies")]).toEqual([3, [traceId]]);
  await service.api("DELETE", `/traces/${traceId}`);
  expect(query(service, "SELECT trace_id FROM replies")).toEqual([]);
});

import { expect, onTestFinished, test } from "vitest";
import { startModel } from "../../support/model.js";
import { startPostgres } from "../../support/postgres.js";
import { asTrace, REFUND_RULE } from "../../support/refunds.js";
import { startService, until } from "../../support/service.js";
import { agent } from "../../support/spans.js";
import { allScores, deliver, RULES, runs } from "./traffic.js";

const BY_API = { ...REFUND_RULE, name: "whole conversation", scope: "conversation" };

test("three nodes on PostgreSQL, with a worker killed and the database restarted, score as one SQLite node does", {
  timeout: 240_000,
}, async () => {
  const [postgres, model] = await Promise.all([startPostgres(), startModel(() => '{"reason": "Fine", "score": true}')]);
  const nodes = [];
  onTestFinished(async () => {
    await Promise.all(nodes.map((node) => node.stop()));
    await Promise.all([postgres.stop(), model.stop()]);
  });
  const judge = {
    name: "judge",
    when: { service: "judged" },
    budget: { calls_per_day: 10 },
    check: { LLMJudge: "It is polite" },
  };
  const config = {
    conversation_settle_seconds: 0.3,
    models: { default: { base_url: model.url, model: "small" } },
    rules: [...RULES, judge],
  };
  const db = await postgres.fresh();
  nodes.push(
    ...(await Promise.all([
      ...["ingest", "all", "worker"].map((role) => startService(config, { db, args: ["--role", role] })),
      startService(config),
    ])),
  );
  const [ingest, all, worker, alone] = nodes;
  await Promise.all([ingest, alone].map((node) => node.api("POST", "/rules", BY_API)));
  expect((await worker.get(`/rules/${BY_API.name}`)).version).toBe(1);

  // The budget and the cache hold across the two nodes that score.
  const answers = () =>
    Array.from({ length: 150 }, (_, index) =>
      asTrace([agent([0, 1], { output: `Answer ${index}` })], { service: "judged" }),
    ).flat();
  for (const round of [1, 2]) {
    await ingest.send(answers());
    await ingest.idle();
    expect((await all.get("/rules/judge/stats")).counts).toMatchObject({ pass: 10 * round, skip: 140 * round });
  }
  expect(model.requests).toHaveLength(10);

  for (let round = 0; round < 12; round++) {
    const batch = runs(50, round * 50);
    await alone.send(batch.flat());
    // Each trace's spans reach two nodes at once.
    const halves = [batch.flatMap((spans) => spans.slice(0, 2)), batch.flatMap((spans) => spans.slice(2)).reverse()];
    const delivered = Promise.all([deliver(ingest, halves[0]), deliver(all, halves[1])]);
    if (round === 4) await worker.stop("SIGKILL");
    if (round === 8) {
      await postgres.down();
      const refusal = await fetch(`${ingest.url}/readyz`);
      expect([refusal.status, refusal.headers.get("retry-after")]).toEqual([503, "1"]);
      await expect(ingest.send(halves[0])).rejects.toThrow(/gave 503/);
      await postgres.up();
    }
    await delivered;
  }

  await until(async () => (await ingest.api("GET", "/status")).body.pending === 0);
  await alone.idle();
  const scores = (await allScores(ingest)).filter(({ conversation_id }) => conversation_id !== null);
  expect(scores).toHaveLength(600 * RULES.length + 7);
  expect(scores).toEqual(await allScores(alone));
  expect((await all.get(`/rules/${REFUND_RULE.name}/stats?service=support`)).counts).toMatchObject({
    pass: 400,
    fail: 200,
  });
});

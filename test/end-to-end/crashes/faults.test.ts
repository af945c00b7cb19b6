import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { compileConfig } from "../../../src/config/load.js";
import { evaluateAll } from "../../../src/rules/evaluate-all.js";
import { startModel } from "../../support/model.js";
import { startPostgres } from "../../support/postgres.js";
import { REFUND_RULE, refundRun } from "../../support/refunds.js";
import { startService, until } from "../../support/service.js";
import { allScores, deliver, RULES, randomFrom } from "./traffic.js";

const SEED = Number(process.env.FAULT_SEED ?? 20_261_220);
const ROUNDS = Number(process.env.FAULT_ROUNDS ?? 15);
const [CONVERSATIONS, TURNS] = [4, 3];

const judge = (name, more) => ({ name, check: { LLMJudge: `The answer is ${name}` }, ...more });
const FIRST = [
  ...RULES,
  judge("polite"),
  { name: "after-polite", requires: ["polite"], check: "NoLoops" },
  { ...REFUND_RULE, name: "whole", scope: "conversation" },
];
/** Adds a judge, a rule that waits for it and a conversation's judge, and changes a rule. */
const SECOND = [
  ...FIRST.map((rule) => (rule.name === "loops" ? { ...rule, check: { MaxToolCalls: 1 } } : rule)),
  judge("brief"),
  { name: "after-brief", requires: ["brief"], check: "NoLoops" },
  judge("helpful", { scope: "conversation", requires: ["polite"] }),
];

/** A round's runs: a few conversations of their own, each with an answer that only it has. */
function runsOf(round, random) {
  return Array.from({ length: CONVERSATIONS * TURNS }, (_, index) => {
    const id = `chat-${round}-${index % CONVERSATIONS}`;
    const laterNs = BigInt(round * 100 + index) * 1_000_000_000n;
    const spans = refundRun(random() > 0.3, {
      attributes: { "gen_ai.conversation.id": id, "user.id": `user-of-${id}` },
    });
    const told = (value) =>
      typeof value === "string" ? value.replace("Refunded.", `Refunded ${id}/${index}.`) : value;
    return spans.map((span) => ({
      ...span,
      startNs: span.startNs + laterNs,
      endNs: span.endNs + laterNs,
      attributes: Object.fromEntries(Object.entries(span.attributes).map(([key, value]) => [key, told(value)])),
    }));
  });
}

const comparable = (scores) =>
  scores
    .map(({ rule, trace_id, conversation_id, status, reason }) =>
      [trace_id, conversation_id, rule, status, reason].join(" "),
    )
    .sort();

test(`three nodes score as \`check\` does, through kills, a rolling change, outages and deletions (seed ${SEED})`, {
  timeout: 240_000 + ROUNDS * 10_000,
}, async () => {
  const random = randomFrom(SEED);
  const pick = (items) => items[Math.floor(random() * items.length)];
  let outage = false;
  const [postgres, model] = await Promise.all([
    startPostgres(),
    startModel(({ body }) => {
      if (outage) return { status: 503, body: { error: { message: "Overloaded" } } };
      const [answer] = JSON.stringify(body.messages)
        .match(/chat-\d+-\d+\/\d+/g)
        ?.slice(-1) ?? [""];
      return JSON.stringify({ reason: `About ${answer}`, score: !answer.endsWith("5") });
    }),
  ]);
  const db = await postgres.fresh();
  const client = new pg.Client(db);
  await client.connect();
  const nodes = [];
  onTestFinished(async () => {
    await Promise.all([client.end(), ...nodes.map((node) => node.stop())]);
    await Promise.all([postgres.stop(), model.stop()]);
  });
  const configOf = (rules) => ({
    max_wait_seconds: 0.5,
    conversation_settle_seconds: 0.3,
    retention_days: 1,
    models: { default: { base_url: model.url, model: "small" } },
    rules,
  });
  let rules = FIRST;
  const start = () => startService(configOf(rules), { db });
  nodes.push(...(await Promise.all([start(), start(), start()])));
  async function restart(index, signal) {
    await nodes[index].stop(signal);
    nodes[index] = await start();
  }

  const kept = new Map();
  const gone = [];
  const rollFrom = Math.floor(ROUNDS / 3);
  const beforeRoll = [];
  let late = [];
  for (let round = 0; round < ROUNDS; round++) {
    const step = (round - rollFrom) / 2;
    if (step === 0) rules = SECOND;
    if ([0, 1, 2].includes(step)) await restart(step, "SIGTERM");

    const runs = runsOf(round, random);
    kept.set(round, runs);
    if (step < 0) beforeRoll.push(round);
    const spans = runs.flat();
    const held = new Set(spans.filter(() => random() < 0.1));
    const now = [...late, ...spans.filter((span) => !held.has(span))];
    late = [...held];
    await Promise.all(
      [0, 1].map((half) =>
        deliver(
          pick(nodes),
          now.filter((_, index) => index % 2 === half),
        ),
      ),
    );

    outage = random() < 0.25;
    await sleep(random() * 300);
    if (random() < 0.35) await restart(pick([0, 1, 2]), "SIGKILL");
    const old = round - 2;
    if (old < 0 || random() > 0.3) continue;
    const doomed = kept.get(old);
    kept.delete(old);
    const ids = doomed.map(([{ traceId }]) => traceId);
    gone.push(...ids, `chat-${old}-`);
    if (random() < 0.5) await client.query("UPDATE traces SET received_at = 1 WHERE trace_id = ANY($1)", [ids]);
    else
      for (let index = 0; index < CONVERSATIONS; index++)
        expect((await pick(nodes).api("DELETE", `/traces?user_id=user-of-chat-${old}-${index}`)).status).toBe(200);
  }
  outage = false;
  await deliver(nodes[0], late);
  // Retention makes a pass when a node starts.
  await restart(0, "SIGTERM");

  // Only the traces from before the change need a backfill, as they would with one node.
  const count = async (rows) => Number((await client.query(`SELECT count(*) AS n FROM ${rows}`)).rows[0].n);
  async function drained() {
    const queues = ["jobs", "traces WHERE due_at IS NOT NULL OR received_at = 1", "backfills WHERE state = 'running'"];
    for (let tries = 0; tries < 600; tries++, await sleep(200)) {
      const sizes = [];
      for (const queue of [...queues, ...queues]) sizes.push(await count(queue));
      if (sizes.every((size) => size === 0)) return;
    }
    expect((await client.query("SELECT * FROM jobs")).rows).toEqual([]);
  }
  await drained();
  const trace_ids = beforeRoll.flatMap((round) => kept.get(round) ?? []).map(([{ traceId }]) => traceId);
  for (const { name } of trace_ids.length > 0 ? SECOND.filter((rule) => !FIRST.includes(rule)) : [])
    expect((await pick(nodes).api("POST", `/rules/${name}/backfill`, { trace_ids })).status).toBe(202);
  await drained();

  const config = await compileConfig({ value: configOf(SECOND), source: "test" });
  const traces = [...kept.values()].flat().map((spans) => ({ traceId: spans[0].traceId, spans, logs: [] }));
  const expected = [];
  for await (const { evaluation } of evaluateAll(traces, config)) expected.push(...evaluation.scores);
  expect(new Set(expected.map(({ status }) => status))).toEqual(new Set(["pass", "fail", "skip"]));
  expect(comparable(await allScores(nodes[1]))).toEqual(comparable(expected));

  expect(gone.length).toBeGreaterThan(0);
  const tables = await client.query("SELECT tablename FROM pg_tables WHERE schemaname = current_schema()");
  for (const { tablename } of tables.rows) {
    const text = JSON.stringify((await client.query(`SELECT * FROM ${tablename}`)).rows);
    expect([tablename, gone.filter((id) => text.includes(id))]).toEqual([tablename, []]);
  }
  for (const table of ["chunks", "scores"])
    expect(await count(`${table} WHERE trace NOT IN (SELECT id FROM traces)`)).toBe(0);
  await until(async () => (await nodes[2].get("/status")).traces === traces.length, "the count of traces");
});

import { onTestFinished } from "vitest";
import { readConfig } from "../../../src/config/load.js";
import { encodeSpans } from "../../../src/otlp/encode.js";
import { readRequest } from "../../../src/otlp/request.js";
import { RuleRegistry } from "../../../src/pipeline/definitions/rule-registry.js";
import { turnsOf } from "../../../src/pipeline/scoring/load-turns.js";
import { runScoringTask } from "../../../src/pipeline/scoring/scoring-task.js";
import { connect, openStore } from "../../../src/store/store.js";
import { scratch } from "../../support/cli.js";
import { REFUND_RULE, refundRun } from "../../support/refunds.js";

const WHOLE = {
  name: "whole",
  scope: "conversation",
  check: { SpanCount: { query: { tool: "issue_refund" }, max: 1 } },
};
export const POLICY = { settleMs: 1000, maxWaitMs: 5000, maxRecords: 1000, maxBytes: 1e9 };
export const LEASE = { traces: 500, bytes: 1e6, jobs: 100, leaseMs: 60_000, backfills: false };
export const REPLY = { raw: "a quote", model: "m", usage: null };

export const config = await readConfig(
  `${scratch({ "c.json": JSON.stringify({ rules: [REFUND_RULE, WHOLE] }) })}/c.json`,
);

/** A store with one trace rule and one conversation rule, which is scored only when the test says so. */
export async function open(location, options) {
  const store = await openStore(location, options);
  const sql = await connect(location);
  onTestFinished(() => Promise.all([store.close(), sql.close()]));
  const registry = await RuleRegistry.open(config, store);
  const { rules } = await registry.current();

  async function scoreTraces(now = Date.now()) {
    const finished = [];
    for (const claim of await store.queue.claim(LEASE, now))
      finished.push([
        claim,
        await runScoringTask({ scope: "trace", subject: claim.traceId, contents: [claim] }, config, rules),
      ]);
    await store.queue.finish(finished, now, now);
  }

  async function compute(job) {
    const { contents } = await turnsOf(store, config, job.subject);
    return {
      job,
      result: await runScoringTask({ scope: "conversation", subject: job.subject, contents }, config, rules),
    };
  }

  return {
    store,
    config,
    rules: registry,
    sql,
    location,
    async add(attributes = {}, at = Date.now() - 2000) {
      const spans = refundRun(true, { attributes });
      await store.writer.append(readRequest(encodeSpans(spans), "traces", "protobuf").chunks, POLICY, at);
      return spans[0].traceId;
    },
    scoreTraces,
    compute,
    async score(now = Date.now()) {
      await scoreTraces(now);
      for (const job of await store.jobs.claim("", LEASE, now)) await store.jobs.finish([await compute(job)], now);
    },
    rows: async (table) => (await sql.query(`SELECT count(*) AS n FROM ${table}`))[0].n,
    tallied: async (rule) => (await store.stats.tallies({ rule }, 3_600_000)).reduce((sum, { n }) => sum + n, 0),
  };
}

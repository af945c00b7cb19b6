// npm run bench [-- rate latency scale deep large guard] [--db postgres://...]. docs/operate/performance.md has the method.
import assert from "node:assert/strict";
import { cpus, loadavg } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { allScored, load, seconds, start, startSpanjudge } from "./drive.js";
import { guardBench } from "./guard.js";
import { startModel } from "./model.js";
import {
  BAD_EVERY,
  CONFIG,
  deepTrace,
  jsonRequests,
  largeTrace,
  SPANS_PER_TRACE,
  smallRequest,
  TRACES_PER_REQUEST,
} from "./workload.js";

const REQUESTS = 500;
const SPANS_PER_REQUEST = SPANS_PER_TRACE * TRACES_PER_REQUEST;
const {
  values: { db },
  positionals,
} = parseArgs({ options: { db: { type: "string" } }, allowPositionals: true });

const report = (figure, value, digits = 0, unit = "") =>
  console.log(
    `${figure.padEnd(58)}${value.toLocaleString("en", { maximumFractionDigits: digits }).padStart(10)} ${unit}`,
  );
const quantile = (values, share) => values.toSorted((a, b) => a - b)[Math.ceil(values.length * share) - 1];

async function timed(work) {
  const startedAt = seconds();
  await work();
  return seconds() - startedAt;
}

async function using(starting, work) {
  const server = await starting;
  try {
    return await work(server);
  } finally {
    await server.stop();
  }
}

const verdictsOf = (server) =>
  Promise.all(CONFIG.rules.map(async ({ name }) => (await server.get(`/rules/${name}/stats`)).counts));

/** A figure counts only if every trace got exactly the verdicts that it should. */
async function loadAndScore(server, requests, options) {
  const before = await verdictsOf(server);
  let bytes;
  const elapsed = await timed(async () => {
    bytes = await load(server, requests, options);
    await allScored(server);
  });
  const traces = requests * TRACES_PER_REQUEST;
  for (const [index, counts] of (await verdictsOf(server)).entries()) {
    const fail = index === 0 ? traces / BAD_EVERY : 0;
    assert.deepEqual(counts, {
      ...before[index],
      pass: before[index].pass + traces - fail,
      fail: before[index].fail + fail,
    });
  }
  return { rate: (requests * SPANS_PER_REQUEST) / elapsed, bytes };
}

let topRate;
const PARTS = {
  async rate() {
    const spans = REQUESTS * SPANS_PER_REQUEST;
    const parsing =
      spans /
      (await timed(() => {
        for (let index = 0; index < REQUESTS; index++) JSON.parse(jsonRequests[index % jsonRequests.length]);
      }));
    report("JSON.parse alone, one core", parsing, 0, "spans/s");
    await using(
      start("plain-server.js", (folder) => [join(folder, "plain.db")]),
      async (server) => {
        report(
          "Express and a row per span, no scoring",
          spans / (await timed(() => load(server, REQUESTS))),
          0,
          "spans/s",
        );
      },
    );
    await using(startSpanjudge(db), async (server) => {
      const cpuBefore = server.cpuSeconds();
      const { rate, bytes } = await loadAndScore(server, REQUESTS);
      topRate = rate;
      report("Spanjudge, first request to last score", rate, 0, "spans/s");
      report("  over JSON.parse", rate / parsing, 3);
      report("  processor time", ((server.cpuSeconds() - cpuBefore) / spans) * 1e6, 1, "µs a span");
      report("  peak memory", server.peakMegabytes(), 0, "MB");
      report("  size of a span", bytes / spans, 0, "bytes");
      if (!db) report("  disk over bytes received", server.diskBytes() / bytes, 2);
    });
  },

  async latency() {
    if (!topRate) await PARTS.rate();
    await using(startSpanjudge(db), async (server) => {
      const waits = [];
      // A trace is due 0.2 s after its commit. Counting from when it was sent overestimates the delay.
      const onResponse = (traceId, sentAt) =>
        waits.push(
          server.get(`/traces/${traceId}/scores?wait=60`).then(() => seconds() - sentAt - CONFIG.settle_seconds),
        );
      await loadAndScore(server, REQUESTS, { perSecond: topRate / 2 / SPANS_PER_REQUEST, onResponse });
      const delays = await Promise.all(waits);
      report("Due to readable at half that rate, median", quantile(delays, 0.5) * 1000, 0, "ms");
      report("  p99", quantile(delays, 0.99) * 1000, 0, "ms");
    });
  },

  async scale() {
    await using(startSpanjudge(db), async (server) => {
      async function readTimes() {
        const { trace_id } = (await server.get("/traces?limit=1")).items[0];
        const reads = {
          "list traces": "/traces",
          "filter traces": "/traces?status=fail&service=support",
          "list scores": "/scores",
          "filter scores": "/scores?rule=order&status=fail",
          "filter that matches nothing": "/scores?rule=loops&status=fail",
          stats: "/rules/order/stats",
          "one trace": `/traces/${trace_id}`,
        };
        const times = {};
        for (const [name, path] of Object.entries(reads)) {
          const samples = [];
          for (let round = 0; round < 300; round++) samples.push(await timed(() => server.get(path)));
          times[name] = quantile(samples, 0.5);
        }
        return times;
      }
      await loadAndScore(server, 400);
      const few = await readTimes();
      const { rate } = await loadAndScore(server, 3600);
      const many = await readTimes();
      await loadAndScore(server, 1000);
      report("From 20,000 to 200,000 traces", rate, 0, "spans/s");
      for (const name of Object.keys(few))
        report(`  ${name}: ${(many[name] * 1000).toFixed(1)} ms, over at 20,000`, many[name] / few[name], 2);
      report("Peak memory after 2,500,000 spans", server.peakMegabytes(), 0, "MB");
    });
  },

  async deep() {
    await using(startSpanjudge(db), async (server) => {
      async function timeOf(size) {
        const times = [];
        for (let round = 0; round < 5; round++) {
          const { traceId, body } = deepTrace(size);
          times.push(
            await timed(async () => {
              await server.post(body);
              const { items } = await server.get(`/traces/${traceId}/scores?wait=120`);
              assert.equal(items.find(({ rule }) => rule === "order").status, "pass");
            }),
          );
        }
        return quantile(times, 0.5);
      }
      await timeOf(4500);
      const [small, large] = [await timeOf(4500), await timeOf(45_000)];
      report("One trace of 45,000 spans, 15,000 deep", large * 1000, 0, "ms");
      report("  over one of 4,500", large / small, 1);
    });
  },

  async large() {
    const judges = Array.from({ length: 6 }, (_, index) => ({
      name: `judge-${index}`,
      when: { has_attribute_keys: ["app.large"] },
      check: { LLMJudge: `The answer meets criterion ${index}` },
    }));
    const { traceId, bodies } = largeTrace(50);
    await using(startModel(), (model) => {
      const models = { default: { base_url: model.url, model: "bench" } };
      return using(startSpanjudge(db, { ...CONFIG, models, rules: [...CONFIG.rules, ...judges] }), async (server) => {
        async function answerTimes(work) {
          let over = false;
          async function probe(ask) {
            const times = [];
            for (; !over; await sleep(20)) times.push(await timed(ask));
            return times;
          }
          const probes = [probe(() => server.download("/healthz")), probe(() => server.post(smallRequest()))];
          await work().finally(() => {
            over = true;
          });
          return Promise.all(probes);
        }
        async function judgeAndRead() {
          await server.post(bodies.at(-1));
          const scored = server.get(`/traces/${traceId}/scores?wait=120`);
          for (let read = 0; read < 3; read++) await server.download(`/api/v1/traces/${traceId}`);
          const judged = (await scored).items.filter(({ rule }) => rule.startsWith("judge-"));
          assert.deepEqual(
            judged.map(({ status }) => status),
            Array(judges.length).fill("pass"),
          );
        }
        const [, before] = await answerTimes(() => sleep(3000));
        for (const body of bodies.slice(0, -1)) await server.post(body);
        const [health, ingest] = await answerTimes(judgeAndRead);
        report("With a 50 MB trace judged and read, slowest /healthz", Math.max(...health) * 1000, 0, "ms");
        report("  slowest export", Math.max(...ingest) * 1000, 0, "ms");
        report("  median export", quantile(ingest, 0.5) * 1000, 0, "ms");
        report("  slowest export before that trace", Math.max(...before) * 1000, 0, "ms");
        report("  peak memory", server.peakMegabytes(), 0, "MB");
        report("  load average of the machine", loadavg()[0], 1);
      });
    });
  },

  guard: () => guardBench({ db, report, quantile, using }),
};

console.log(`${cpus().length} × ${cpus()[0]?.model}, Node.js ${process.version}, ${db ? "PostgreSQL" : "SQLite"}`);
for (const part of positionals.length > 0 ? positionals : Object.keys(PARTS)) {
  assert.ok(Object.hasOwn(PARTS, part), `The parts are: ${Object.keys(PARTS).join(", ")}`);
  await PARTS[part]();
}

// Runs the published Collector config, unchanged, in front of the service. run.js starts this in a network namespace.
import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { requireIsolation } from "../harness/isolated.js";
import { startModel, startPostgres, until } from "../harness/test-support.js";
import { sendRuns } from "./agent.js";
import { BackEnd } from "./back-end.js";
import { Collector } from "./collector.js";
import { configOfRoutes, ROUTES } from "./compressions.js";
import { reportArrivals } from "./counts.js";
import { FAULTS } from "./faults.js";
import { ENDPOINTS, INGEST_KEY, Spanjudge } from "./spanjudge.js";

requireIsolation();
const { values: flags } = parseArgs({ options: { postgres: { type: "boolean" }, compressions: { type: "boolean" } } });

const PUBLISHED_CONFIG = join(import.meta.dirname, "../../collector-config/otel-collector.yaml");
const ROUTES_CONFIG = join(tmpdir(), "routes.json");

function report(ok, line) {
  console.log(`${ok ? "ok  " : "FAIL"} ${line}`);
  if (!ok) process.exitCode = 1;
}

const model = await startModel(() => JSON.stringify({ reason: "It is polite.", score: true }));
const postgres = flags.postgres ? await startPostgres() : undefined;
const spanjudge = new Spanjudge((await postgres?.fresh()) ?? join(tmpdir(), "store.db"), model.url);
const backEnd = new BackEnd();
const collector = new Collector(PUBLISHED_CONFIG, {
  SPANJUDGE_ENDPOINT: ENDPOINTS.otlp_http,
  SPANJUDGE_API_KEY: INGEST_KEY,
  EXISTING_OTLP_ENDPOINT: backEnd.url,
  COLLECTOR_QUEUE_DIR: join(tmpdir(), "queue"),
});
writeFileSync(ROUTES_CONFIG, JSON.stringify(configOfRoutes(ENDPOINTS, INGEST_KEY)));
const compressor = new Collector(ROUTES_CONFIG);

async function checkFaults() {
  let sent = 0;
  for (const [title, fault] of FAULTS) {
    const runs = await fault({ collector, spanjudge, backEnd });
    sent += runs.length;
    if (!(await reportArrivals(title, runs, spanjudge.service, backEnd))) process.exitCode = 1;
  }
  const { traces } = await spanjudge.service.get("/status");
  report(traces === sent, `Spanjudge holds ${traces} traces, and ${sent} were sent`);
  report(backEnd.judgeSpans.size > 0, `The back end has the judge's spans: ${backEnd.judgeSpans.size}`);
  const deprecations = new Set(collector.log.match(/\t[^\t\n]*deprecat.*/gi));
  report(
    deprecations.size === 0,
    [`The Collector logged ${deprecations.size} deprecations`, ...deprecations].join("\n"),
  );
}

async function checkCompressions() {
  // Snappy's framed format splits a body at 64 KiB, and stores what it cannot compress as it is.
  const attributes = { "app.upload": randomBytes(150_000).toString("base64") + "refund ".repeat(30_000) };
  for (const { name, compression, ports, isSupported } of ROUTES) {
    if (isSupported) {
      const runs = await sendRuns(ports, 6, { attributes });
      if (!(await reportArrivals(name, runs, spanjudge.service))) process.exitCode = 1;
      continue;
    }
    await sendRuns(ports, 1);
    const isExplained = (line) => line.includes(`"${name}"`) && line.includes(`The compression ${compression} `);
    await until(() => compressor.log.split("\n").some(isExplained), `the Collector to log why ${name} is refused`);
    report(true, `${name}: refused on Node.js ${process.versions.node}, and the Collector's log says why`);
  }
}

try {
  for (const part of [backEnd, spanjudge, collector]) await part.start();
  if (!flags.compressions) await checkFaults();
  await collector.stop();
  await compressor.start();
  await checkCompressions();
} finally {
  for (const part of [collector, compressor, spanjudge, backEnd, model, postgres]) await part?.stop();
}

// Runs one framework's guarded agent against the real service. run.js starts this in a network namespace.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { jsonRequestOf } from "../../dist/otlp/encode.js";
import { environmentOf } from "../harness/install.js";
import { requireIsolation } from "../harness/isolated.js";
import { saveRecording } from "../harness/recordings.js";
import { startHarnessServer } from "../harness/server.js";
import { SERVICE_GRPC_URL, SERVICE_URL, startService } from "../harness/service.js";
import { RECORDINGS, setups } from "../harness/setups.js";
import { SCENARIOS as SERVED } from "../scenarios.js";
import { misreadings, savedAs } from "./recordings.js";
import { CONFIG, KNOWN_GAPS, SCENARIOS } from "./scenarios.js";

requireIsolation();
const [folder, mode] = process.argv.slice(2);
const setup = setups.find((one) => one.folder === folder);

async function runAgent(harnessUrl) {
  const answers = Object.entries(SCENARIOS).map(([name, scenario]) => [
    name,
    KNOWN_GAPS[`${folder} ${mode} ${name}`]?.answers ?? scenario.answers,
  ]);
  const env = {
    // This process already has a clean environment and a temporary home.
    ...process.env,
    ...setup.quiet_env,
    ...setup.env,
    HARNESS_URL: harnessUrl,
    OPENAI_BASE_URL: `${harnessUrl}/v1`,
    OPENAI_API_KEY: "scripted",
    OTEL_SERVICE_NAME: "shop-agent",
    OTEL_EXPORTER_OTLP_ENDPOINT: setup.transport === "grpc" ? SERVICE_GRPC_URL : SERVICE_URL,
    GUARD_MODE: mode,
    GUARD_SOURCE: JSON.stringify(mode === "service" ? { url: SERVICE_URL } : CONFIG),
    GUARD_ANSWERS: JSON.stringify(Object.fromEntries(answers)),
  };
  const options = { cwd: environmentOf(setup).path, env, stdio: ["ignore", 2, 2], timeout: 120_000 };
  const [code] = await once(spawn(process.execPath, ["guard/agent.js"], options), "close");
  if (code !== 0) throw new Error(`The agent of ${folder} exited with ${code}`);
}

async function problemsWith({ name, scenario, error, executed, step }, traces) {
  if (error) return [error];
  const truth = { ...scenario, ...KNOWN_GAPS[`${folder} ${mode} ${name}`] };
  const mayRun = truth.calls.filter((call) => !call.endsWith(" denied")).map((call) => call.split(" ")[0]);
  if (executed.join() !== mayRun.join()) return [`These tools ran: ${executed.join(", ") || "none"}`];
  if (step !== scenario.script.length) return [`The model was asked ${step} times`];
  const path = join(tmpdir(), `${name}.json`);
  writeFileSync(path, JSON.stringify(jsonRequestOf(traces.flatMap(({ spans }) => spans))));
  return misreadings(path, truth);
}

const startMsOf = ({ spans }) => Math.min(...spans.map(({ startNs }) => Number(startNs / 1_000_000n)));

// The harness's server looks a scenario up by its name.
Object.assign(SERVED, SCENARIOS);
const harness = await startHarnessServer();
const service = await startService(tmpdir(), CONFIG);
try {
  harness.queue.push(...Object.keys(SCENARIOS));
  await runAgent(harness.url);
  const received = await service.traces();
  let expected = 0;
  for (const run of harness.runs) {
    const traces = received.filter((one) => harness.runs.findLast(({ startMs }) => startMs <= startMsOf(one)) === run);
    const problems = await problemsWith(run, traces);
    if (mode === "record" && !run.error) saveRecording(savedAs(folder), run, traces);
    for (const problem of problems) console.log(`  ${run.name}: ${problem}`);
    if (KNOWN_GAPS[`${folder} ${mode} ${run.name}`]) console.log(`  ${run.name}: a known gap`);
    if (problems.length === 0) expected++;
  }
  // `saveRecording` also writes the model's counts, which only the main suite reads.
  rmSync(join(RECORDINGS, savedAs(folder).name, "runs.json"), { force: true });
  console.log(`${folder} ${mode}: ${expected} of ${Object.keys(SCENARIOS).length} scenarios as expected`);
  if (expected < Object.keys(SCENARIOS).length) process.exitCode = 1;
} finally {
  harness.close();
  await service.stop();
}

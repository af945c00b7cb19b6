// Runs one set-up against the real service and saves its recordings. run.js starts this in a network namespace.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { networkInterfaces, tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { evaluateTrace, loadConfig, readTraces } from "../../dist/index.js";
import { CONFIG, RULES, SCENARIOS } from "../scenarios.js";
import { environmentOf } from "./install.js";
import { asConfigRules } from "./matrix.js";
import { recordingPath, saveRecording } from "./recordings.js";
import { startHarnessServer } from "./server.js";
import { SERVICE_GRPC_URL, SERVICE_URL, startService } from "./service.js";
import { setups } from "./setups.js";

const AGENT_TIMEOUT_MS = 300_000;

/** Switches that several packages share. A set-up adds its own under `quiet_env`. */
const NO_USAGE_REPORTS = { DO_NOT_TRACK: "1", ANONYMIZED_TELEMETRY: "false", HF_HUB_OFFLINE: "1" };

async function runAgent(setup, harnessUrl, home, moreEnv) {
  const { path, bin } = environmentOf(setup);
  const env = {
    PATH: [bin, dirname(process.execPath), "/usr/bin", "/bin"].join(":"),
    HOME: home,
    TMPDIR: home,
    LANG: "C.UTF-8",
    HARNESS_URL: harnessUrl,
    OPENAI_BASE_URL: `${harnessUrl}/v1`,
    OPENAI_API_KEY: "scripted",
    ANTHROPIC_BASE_URL: harnessUrl,
    ANTHROPIC_API_KEY: "scripted",
    OTEL_SERVICE_NAME: "shop-agent",
    OTEL_EXPORTER_OTLP_ENDPOINT: setup.transport === "grpc" ? SERVICE_GRPC_URL : SERVICE_URL,
    ...NO_USAGE_REPORTS,
    ...setup.quiet_env,
    ...setup.env,
    ...moreEnv,
  };
  const [command, ...args] = setup.command;
  const agent = spawn(command, args, { cwd: path, env, stdio: ["ignore", 2, 2], timeout: AGENT_TIMEOUT_MS });
  const [code] = await once(agent, "close");
  if (code !== 0) throw new Error(`The agent of ${setup.name} exited with ${code}`);
}

const startMsOf = ({ spans }) => Math.min(...spans.map(({ startNs }) => Number(startNs / 1_000_000n)));

/** Why the run is not the one that the scenario describes, if it is not. */
function problemWith({ scenario, error, executed, step }, traces) {
  if (error) return error;
  if (!isDeepStrictEqual(executed, scenario.executed)) return `These tools ran: ${executed.join(", ") || "none"}`;
  if (step < scenario.script.length) return `The model was asked only ${step} times`;
  return traces.length === 0 ? "No trace arrived" : undefined;
}

/** The saved recording stands for the live run only if both get the same scores. */
async function differenceFromService(service, config, path) {
  const statuses = (scores) => scores.map(({ rule, status }) => `${rule} ${status}`).sort();
  for (const trace of await readTraces(path, config)) {
    const live = statuses(await service.scoresOf(trace.trace_id));
    const replayed = statuses(await evaluateTrace(trace, config.rules));
    if (!isDeepStrictEqual(live, replayed))
      return `The service and the recording differ: ${live.filter((line) => !replayed.includes(line)).join(", ")}`;
  }
  return undefined;
}

if (Object.keys(networkInterfaces()).some((name) => name !== "lo"))
  throw new Error("Agents run only in a network namespace. Use `npm run conformance`.");

const [name, ...scenarios] = process.argv.slice(2);
const setup = setups.find((one) => one.name === name);
const home = mkdtempSync(join(tmpdir(), "conformance-"));
const traceRules = Object.entries(RULES).flatMap(([name, rule]) => (rule.scope ? [] : { name, ...rule }));
const written = { ...CONFIG, rules: asConfigRules(traceRules) };
const harness = await startHarnessServer();
const service = await startService(home, written);
try {
  // Content capture is set when a process starts, so the scenario without it has a process of its own.
  for (const contentOff of [false, true]) {
    harness.queue.push(...scenarios.filter((one) => Boolean(SCENARIOS[one].contentOff) === contentOff));
    // What a process records while it starts belongs to no scenario.
    harness.runs.push({ startMs: Date.now() });
    if (harness.queue.length > 0) await runAgent(setup, harness.url, home, contentOff ? setup.content_off_env : {});
  }
  const received = await service.traces();
  const config = await loadConfig(written);
  for (const run of harness.runs.filter(({ scenario }) => scenario)) {
    const traces = received.filter(
      (trace) => harness.runs.findLast(({ startMs }) => startMs <= startMsOf(trace)) === run,
    );
    let problem = problemWith(run, traces);
    if (!problem) {
      saveRecording(setup, run, traces);
      problem = await differenceFromService(service, config, recordingPath(setup, run.name));
    }
    if (!problem) continue;
    console.error(`${setup.name} ${run.name}: ${problem}`);
    process.exitCode = 1;
  }
} finally {
  harness.close();
  await service.stop();
  rmSync(home, { recursive: true, force: true });
}

// Runs each case through the built library against the real server. run.js starts it in a network namespace.
import { writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { evaluateTrace, loadConfig, readTraces } from "../../dist/index.js";
import { requireIsolation } from "../harness/isolated.js";
import { CASES, traceOf } from "./cases.js";
import { BASE_URL, startServer } from "./server.js";

const MODEL = {
  base_url: BASE_URL,
  model: "smollm2",
  embedding_model: "minilm",
  temperature: 0,
  // Without a penalty, this model repeats one sentence until the limit.
  frequency_penalty: 1,
  max_tokens: 200,
  timeout_seconds: 300,
  max_retries: 0,
  concurrency: 1,
};

async function scoreOf(given) {
  const rules = [{ name: "rule", check: given.check, ...(given.budget && { budget: given.budget }) }];
  const config = await loadConfig({ models: { default: MODEL }, rules });
  const file = join(tmpdir(), "trace.json");
  writeFileSync(file, JSON.stringify(traceOf(given)));
  const [score] = await evaluateTrace(await readTraces(file, config), config);
  return score;
}

function isExpected(score, { status, reason = /reply could not be used/, holds = () => true }) {
  return status.includes(score.status) && (score.status !== "error" || reason.test(score.reason)) && holds(score);
}

requireIsolation();
const chosen = Object.entries(CASES).filter(([name]) => name.includes(process.argv[2] ?? ""));
const stop = await startServer();
let failed = 0;
try {
  for (const [name, given] of chosen) {
    const score = await scoreOf(given);
    const ok = isExpected(score, given);
    console.log(
      `${ok ? "ok  " : "FAIL"} ${name}: ${score.status}. ${score.reason.replaceAll(/\s+/g, " ").slice(0, 200)}`,
    );
    if (!ok) console.log(`     The reply: ${JSON.stringify(score.details.raw)}`);
    if (!ok) failed++;
  }
} finally {
  await stop();
}
console.log(`${chosen.length - failed} of ${chosen.length} cases as expected`);
process.exitCode = failed > 0 || chosen.length === 0 ? 1 : 0;

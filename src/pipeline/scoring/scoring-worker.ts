// The entry of a scoring thread. It computes and nothing else: only the main thread touches the store.
import { parentPort, workerData } from "node:worker_threads";
import { type Config, compileConfig } from "../../config/load.js";
import { compileRuleSet, type Definitions } from "../../config/rule-set.js";
import type { Rule } from "../../rules/rule.js";
import type { ScoringResult } from "../../store/queues/claims.js";
import { runScoringTask, type ScoringTask } from "./scoring-task.js";

export interface ScoringRequest {
  /** Sent only when they have changed. */
  definitions?: Definitions;
  tasks: ScoringTask[];
}

const config = await compileConfig(workerData as Config["origin"]);
let rules: Rule[] = [];

async function handleRequest({ definitions, tasks }: ScoringRequest): Promise<void> {
  if (definitions) rules = compileRuleSet(config, definitions).rules;
  const results: ScoringResult[] = [];
  for (const task of tasks) results.push(await runScoringTask(task, config, rules));
  // Parsing JSON costs the main thread a fraction of what a structured clone does.
  parentPort?.postMessage(JSON.stringify(results));
}

let queueTail = Promise.resolve();
parentPort?.on("message", (request: ScoringRequest) => {
  queueTail = queueTail.then(() => handleRequest(request));
});
parentPort?.postMessage("ready");

// The entry of a scoring thread. It computes and nothing else: only the main thread touches the store.
import { parentPort, workerData } from "node:worker_threads";
import { type Config, compileConfig } from "../../config/load.js";
import { compileRuleSet, type Definitions } from "../../config/rule-set.js";
import type { Rule } from "../../rules/rule.js";
import type { ScoringResult } from "../../store/queues/claims.js";
import { runScoringTask, type ScoringTask } from "./scoring-task.js";

export interface WorkOrder {
  /** Sent only when they have changed. */
  definitions?: Definitions;
  tasks: ScoringTask[];
}

const config = await compileConfig(workerData as Config["origin"]);
let rules: Rule[] = [];

async function answer({ definitions, tasks }: WorkOrder): Promise<void> {
  if (definitions) rules = compileRuleSet(config, definitions).rules;
  const results: ScoringResult[] = [];
  for (const task of tasks) results.push(await runScoringTask(task, config, rules));
  // Parsing JSON costs the main thread a fraction of what a structured clone does.
  parentPort?.postMessage(JSON.stringify(results));
}

let turn = Promise.resolve();
parentPort?.on("message", (order: WorkOrder) => {
  turn = turn.then(() => answer(order));
});
parentPort?.postMessage("ready");

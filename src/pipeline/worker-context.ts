import type { Logger } from "pino";
import type { Config } from "../config/load.js";
import type { Score } from "../rules/score.js";
import type { Store } from "../store/store.js";
import type { RuleRegistry } from "./definitions/rule-registry.js";

/** The dependencies shared by all background workers. */
export interface WorkerContext {
  config: Config;
  log: Logger;
  store: Store;
  rules: RuleRegistry;
  /** Called with the scores that were saved. */
  onScored?(scores: readonly Score[]): void;
}

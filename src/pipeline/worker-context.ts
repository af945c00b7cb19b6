import type { Logger } from "pino";
import type { Config } from "../config/load.js";
import type { Score } from "../rules/score.js";
import type { Store } from "../store/store.js";
import type { RuleRegistry } from "./definitions/rule-registry.js";

/** What every piece of background work is given. */
export interface WorkerContext {
  config: Config;
  log: Logger;
  store: Store;
  rules: RuleRegistry;
  /** Told of the scores that were stored. */
  onScored?(scores: readonly Score[]): void;
}

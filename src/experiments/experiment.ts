import type { Score } from "../rules/score.js";
import type { Usage } from "../trace/span.js";
import type { Value } from "../util/value.js";

/** One run of one case, as the JSON report lists it. */
export type CaseResult = {
  name: string;
  /** The number of the repeat, starting at 1. The runs of a repeated case share its name. */
  repeat: number;
  inputs: Value;
  expected_output: Value;
  metadata: Value;
  output: Value;
  /** What the task threw, or that it timed out. Each of the run's scores is then an `error`. */
  error: string | null;
  trace_id: string;
  duration: number;
  usage: Usage | null;
  scores: Score[];
};

/** A task's results on a dataset. Its JSON report adds a `summary`, which is computed from the cases. */
export type Experiment = {
  name: string;
  dataset: string;
  /** The module, URL or model. */
  task: string;
  created_at: string;
  cases: CaseResult[];
};

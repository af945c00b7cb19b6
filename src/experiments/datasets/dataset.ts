import type { Written } from "../../config/yaml/document.js";
import type { Value } from "../../util/value.js";

export interface Case {
  /** Unique in its dataset. */
  name: string;
  /** What the task is called with. Null if the case has `turns` instead. */
  inputs: Value;
  /** Null if there is none. */
  expected_output: Value;
  metadata: Value;
  /** Inputs that are given one after another, as one conversation. */
  turns?: Value[];
  /** What a memory task ingests, in order, before it is queried with `inputs`. */
  history?: Value[];
  /** Checks for this case alone, not yet compiled, each with its place in the file. */
  evaluators: Written[];
}

export interface Dataset {
  name: string;
  cases: Case[];
  /** Checks for every case. */
  evaluators: Written[];
}

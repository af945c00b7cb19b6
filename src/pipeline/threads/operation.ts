import type { Config } from "../../config/load.js";
import type { Rule } from "../../rules/rule.js";
import type { TraceContent } from "../../store/traces/reader.js";
import type { Trace } from "../../trace/trace.js";

/** What a thread gives to an operation. */
export interface Workspace extends Pick<Config, "rules" | "transforms"> {
  config: Config;
  /** The stored traces that came with the request. */
  contents: TraceContent[];
  /** Begins a step that is no rule's, with a new time limit. */
  beginStep(): void;
  /** Decodes a trace, as a step of its own. */
  read(content: TraceContent): Trace;
  /** The rules to run instead of these: each has its own time limit, and gives an `error` if it has passed it. */
  limited(rules: readonly Rule[]): Rule[];
}

import type { TraceView } from "../trace/view.js";

export type Trace = TraceView;

/** A rule of a loaded config. It is a handle to the compiled rule, so pass this same object: a copy does not work. */
export interface Rule {
  readonly name: string;
  readonly description: string | null;
  readonly enabled: boolean;
  readonly scope: "trace" | "conversation";
}

/** What `loadConfig` returns. */
export interface Config {
  readonly rules: readonly Rule[];
}

/** A check as in a config file: `"Name"`, `{Name: firstArgument}` or `{Name: {arguments}}`. */
export type WrittenCheck = string | { readonly [name: string]: unknown };

/** A rule as in a config file. */
export interface WrittenRule {
  readonly name: string;
  readonly check: WrittenCheck;
  readonly [key: string]: unknown;
}

/** What to score with. A bare check is a rule that is named after it. */
export type Rules = Config | Rule | WrittenRule | WrittenCheck | readonly (Rule | WrittenRule | WrittenCheck)[];

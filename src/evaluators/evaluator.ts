import type { z } from "zod";
import type { Account } from "../models/budget.js";
import type { Models } from "../models/registry.js";
import type { Span } from "../trace/span.js";
import type { Trace } from "../trace/trace.js";
import type { ValueMap } from "../util/value.js";
import type { RemoteEndpoint } from "./custom/endpoint.js";
import type { Outcome } from "./outcome.js";

/** The input of a check. */
export interface CheckContext {
  /** The name of the rule that is being scored. */
  rule: string;
  /** The budget account that model calls are charged to. */
  account: Account;
  /** The rule's `scope` and `threshold`, for checks whose outcome depends on them. */
  scope: "trace" | "conversation";
  threshold: number | undefined;
  /** Under `scope: conversation`, all the turns joined into one trace. */
  trace: Trace;
  /** Under `each`, the span being scored. */
  span: Span | undefined;
  /** In a guard, the call that is about to run, as if it had succeeded. An enforceable check judges only that call. */
  proposed?: Span;
  /** The built-in variables, overlaid with the rule's own. Null or absent means not recorded. */
  variables: ValueMap;
  /** For each of the rule's own variables that has no value, a sentence that says why. */
  misses: Readonly<Record<string, string>>;
  /** The scores of the rules that this one requires, as users see them. */
  required: readonly ValueMap[];
}

/** Whether a guard can decide a check before a call runs. */
export interface Enforcement {
  /** Why it cannot, with these arguments, as a clause. */
  obstacle?: string;
  /** The check reads the user's messages, which not every guard sees. */
  needsUser?: boolean;
}

/** A check with its arguments bound, ready to run on any number of traces. */
export interface Check {
  /**
   * True if the check waits for something external, such as a model. Slow checks run last, and the service runs them
   * separately from the others.
   */
  slow?: boolean;
  /** Set by the checks that honour `proposed`. */
  enforcement?: Enforcement;
  /** The same for a check that can be enforced only under `Not`. */
  negatedEnforcement?: Enforcement;
  /** May throw: the runner turns an exception into an `error` score. */
  run(context: CheckContext): Outcome | Promise<Outcome>;
}

/** What the config provides to an evaluator while its arguments are parsed. */
export interface Toolkit {
  /** Parses and compiles a nested check, in any of its three forms. */
  check: z.ZodType<Check>;
  /** The config's `endpoints`, by name. */
  endpoints?: ReadonlyMap<string, RemoteEndpoint>;
  models: Models;
}

/** A kind of check. To add one, add a file, a line in its folder's `index.ts` and test rows. */
export interface Evaluator<Args = unknown> {
  name: string;
  /** One sentence for the reference: when the check passes, or what it measures. */
  summary: string;
  /** The argument that `Name: value` fills. */
  firstArgument?: string;
  /** A strict object schema. Parsing also compiles the queries, paths and patterns in it. */
  args(toolkit: Toolkit): z.ZodType<Args>;
  /** The argument types for editors and the reference, if `args` validates them in code. */
  outline?: z.ZodType;
  compile(args: Args, toolkit: Toolkit): Check;
}

/** Ties `compile`'s argument type to `args`. */
export const evaluator = <Args>(definition: Evaluator<Args>): Evaluator => definition;

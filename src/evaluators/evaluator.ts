import type { z } from "zod";
import type { Account } from "../models/budget.js";
import type { Models } from "../models/models.js";
import type { Span } from "../trace/span.js";
import type { Trace } from "../trace/trace.js";
import type { ValueMap } from "../util/value.js";
import type { RemoteEndpoint } from "./custom/endpoint.js";
import type { Outcome } from "./outcome.js";

/** What a check is given. */
export interface CheckContext {
  /** The name of the rule that is being scored. */
  rule: string;
  /** What any call to a model is charged to. */
  account: Account;
  /** The rule's own, for a check that must know what a verdict will be made of. */
  scope: "trace" | "conversation";
  threshold: number | undefined;
  /** Under `scope: conversation`, its turns joined. */
  trace: Trace;
  /** Under `each`, the span being scored. */
  span: Span | undefined;
  /** The built-in variables, overlaid with the rule's own. Null or absent means not recorded. */
  variables: ValueMap;
  /** For each of the rule's own variables that has no value, a sentence that says why. */
  misses: Readonly<Record<string, string>>;
  /** The scores of the rules that this one requires, as users see them. */
  required: readonly ValueMap[];
}

/** A check with its arguments bound, ready to run on any number of traces. */
export interface Check {
  /** It waits on something outside, such as a model. Slow checks run last, and in the service apart from the rest. */
  slow?: boolean;
  /** It need not catch: the runner turns a throw into an `error` score. */
  run(context: CheckContext): Outcome | Promise<Outcome>;
}

/** What the config lends an evaluator while its arguments are being read. */
export interface Toolkit {
  /** Reads and compiles a nested check, in any of its three forms. */
  check: z.ZodType<Check>;
  /** The config's `endpoints`, by name. */
  endpoints?: ReadonlyMap<string, RemoteEndpoint>;
  models: Models;
}

/** A kind of check. Adding one is a file, a line in its folder's `index.ts` and test rows. */
export interface Evaluator<Args = unknown> {
  name: string;
  /** One sentence for the reference: when it holds, or what it measures. */
  summary: string;
  /** The argument that `Name: value` fills. */
  firstArgument?: string;
  /** A strict object. Queries, paths and patterns in it come out compiled. */
  args(toolkit: Toolkit): z.ZodType<Args>;
  /** The types of the arguments, for editors and the reference, where `args` leaves them to code. */
  outline?: z.ZodType;
  compile(args: Args, toolkit: Toolkit): Check;
}

/** Ties `compile`'s argument type to `args`. */
export const evaluator = <Args>(definition: Evaluator<Args>): Evaluator => definition;

import type { Variables } from "../../trace/trace.js";
import type { SpanView, TraceView } from "../../trace/view.js";
import type { Value, ValueMap } from "../../util/value.js";
import type { Status } from "../outcome.js";

/** The score of a rule that this one `requires`. */
export interface RequiredScore {
  rule: string;
  status: Status;
  value: number | null;
  label: string | null;
  reason: string;
  span_id: string | null;
  span_ids: string[];
  details: ValueMap;
}

/** The argument of `evaluate`. It is a copy, so changing it does not affect other rules. */
export interface EvaluatorContext<Args = Record<string, unknown>> {
  /** The name of the rule that is being scored. */
  rule: string;
  trace: TraceView;
  /** The span being scored, under a rule's `each`. */
  span: SpanView | null;
  /** The built-in variables and the rule's own. Null means not recorded. */
  variables: Variables & Record<string, Value>;
  scores: RequiredScore[];
  args: Args;
}

/** A full result. It needs at least one of `status`, `value` and `label`. */
export interface EvaluatorResult {
  status?: Status;
  /** From 0 to 1, or a boolean for pass and fail. */
  value?: number | boolean | null;
  label?: string | null;
  reason?: string | null;
  /** The evidence, the offending span first. */
  span_ids?: readonly string[] | null;
  details?: Record<string, unknown> | null;
}

/** A boolean passes or fails, a number from 0 to 1 scores, text is a label and null skips. */
export type EvaluatorReturn = boolean | number | string | null | EvaluatorResult;

type Validated<Args> =
  | { readonly value: Args; readonly issues?: undefined }
  | {
      readonly issues: readonly {
        readonly message: string;
        readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
      }[];
    };

/** A schema from zod, or from any other library that follows Standard Schema. */
export interface StandardSchema<Args = unknown> {
  readonly "~standard": {
    readonly validate: (value: unknown) => Validated<Args> | Promise<Validated<Args>>;
    readonly types?: { readonly output: Args } | undefined;
  };
}

export interface EvaluatorDefinition<Args = unknown> {
  /** The name that rules use, such as `MaxWords`. */
  name: string;
  description?: string;
  /** A schema of the map of arguments: a Standard Schema, or JSON Schema. Without one, any arguments pass. */
  args?: StandardSchema<Args> | { readonly type: "object"; readonly [keyword: string]: unknown };
  /** The argument that `Name: value` fills. By default, the schema's first. */
  first_argument?: string;
  /** By default, the config's `limits.evaluator_seconds`. */
  timeout_seconds?: number;
  evaluate(context: EvaluatorContext<Args>): EvaluatorReturn | Promise<EvaluatorReturn>;
}

/** Adds type inference to a custom evaluator. The definition is validated when a config loads it. */
export const defineEvaluator = <Args = Record<string, unknown>>(
  definition: EvaluatorDefinition<Args>,
): EvaluatorDefinition<Args> => definition;

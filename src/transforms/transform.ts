import { z } from "zod";
import { literalSchema } from "../query/input-limits.js";
import { compilePath, compileValuePath, SPAN_KEYS, unknownFirstKey, valuePathSchema } from "../query/path/compile.js";
import { querySchema } from "../query/schema.js";
import type { Path, Query } from "../query/types.js";
import type { Span } from "../trace/span.js";
import type { Trace } from "../trace/trace.js";
import type { Value } from "../util/value.js";
import { type FindResult, findInSpan, findInSpans, findInTrace, PICKS, type Pick, TRACE_KEYS } from "./find.js";

/** A variable's value with the spans that it came from, or a sentence that says why there is none. */
export type Extracted = { value: Value; span_ids: string[]; fallback?: true } | { miss: string };

export interface Transform {
  /** The variables that it defines. */
  readonly names: readonly string[];
  /** `span` is the span being scored under a rule's `each`. */
  extract(trace: Trace, span?: Span): Record<string, Extracted>;
}

interface Variable {
  from?: Query;
  path?: Path;
  pick?: Pick;
  fallback?: Value;
}

const SPAN_OUTPUT = compilePath("$.output");
const TRACE_OUTPUT = compileValuePath("$.variables.output");

function find({ from, path, pick }: Variable, trace: Trace, span: Span | undefined): FindResult {
  if (from) return findInSpans(trace, from, path ?? SPAN_OUTPUT, pick ?? "first");
  // The two views share no key, so a path's first key says which it means.
  const key = path?.firstKey ?? "";
  if (span && !TRACE_KEYS.includes(key)) return findInSpan(span, path ?? SPAN_OUTPUT, pick);
  if (!SPAN_KEYS.includes(key)) return findInTrace(trace, path ?? TRACE_OUTPUT, pick);
  return {
    state: "unknown",
    why: `${path?.source} reads a span, and none is chosen. Give the variable a "from", or the rule an "each".`,
  };
}

function extract(variable: Variable, trace: Trace, span: Span | undefined): Extracted {
  const finding = find(variable, trace, span);
  if (finding.state === "found") {
    return { value: finding.value, span_ids: [...new Set(finding.spans.map(({ spanId }) => spanId))] };
  }
  // A fallback applies only if the value does not exist. It does not replace a value that was not recorded.
  if (finding.state === "unknown" || variable.fallback === undefined) return { miss: finding.why };
  return { value: variable.fallback, span_ids: [], fallback: true };
}

const variableSchema: z.ZodType<Variable> = z
  .strictObject({
    from: querySchema.describe("The spans to read. Without it, the path reads the trace, or the span under `each`."),
    path: valuePathSchema.describe("A JSONPath to the value. The default is the output."),
    pick: z.enum(PICKS).describe("Which to take when several spans have a value. The default is first."),
    fallback: literalSchema.describe("The value to use when nothing is found."),
  })
  .partial()
  .superRefine(({ from, path }, context) => {
    const message = path && unknownFirstKey(path, from ? SPAN_KEYS : [...TRACE_KEYS, ...SPAN_KEYS]);
    if (message) context.addIssue({ code: "custom", path: ["path"], message });
  });

export const transformSchema: z.ZodType<Transform> = z
  .record(z.string().regex(/^[A-Za-z_]\w*$/), variableSchema, {
    error: ({ code }) =>
      code === "invalid_key"
        ? "A variable's name must be usable in a template: letters, digits and underscores, with no digit first."
        : undefined,
  })
  .transform((variables): Transform => {
    const entries = Object.entries(variables);
    return {
      names: Object.keys(variables),
      extract: (trace, span) =>
        Object.fromEntries(entries.map(([name, variable]) => [name, extract(variable, trace, span)])),
    };
  });

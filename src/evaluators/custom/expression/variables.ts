import { plainName } from "../../../dialects/steps/tool-names.js";
import { perTrace } from "../../../trace/per-trace.js";
import { hasFailed, hasKind, mayHaveSucceeded } from "../../../trace/span.js";
import { missingSpans, unrecognisedSpan, whyListMayLack } from "../../../trace/trace.js";
import { spanView } from "../../../trace/view.js";
import { field, isMap, type Value, type ValueMap } from "../../../util/value.js";
import { inScope } from "../../contracts/common/scope.js";
import type { CheckContext } from "../../evaluator.js";
import { viewOf } from "../inputs-and-results.js";
import { atLeast, type Datum, recorded } from "./datum.js";

const spanGap = ({ trace }: CheckContext) => missingSpans(trace) ?? undefined;

/** Why a list may lack items. */
function listGap(name: string, list: Value[], context: CheckContext): string | undefined {
  const { trace, span } = context;
  if (name === "messages" && list.length === 0) return "`messages` were not recorded";
  if (name === "messages" && span) return undefined;
  if (!trace.complete) return spanGap(context);
  if (name === "tool_calls") return whyListMayLack(trace, "tool") ?? undefined;
  if (name === "llm_calls") return whyListMayLack(trace, "llm") ?? undefined;
  if (name !== "context" && name !== "documents") return undefined;
  const unread = trace.steps.some((step) => hasKind(step, "retriever") && mayHaveSucceeded(step) && !step.documents);
  if (unread) return "the documents of a retrieval were not recorded";
  const textless = trace.steps.some((step) => step.documents?.some(({ content }) => content === undefined));
  if (name === "context" && textless) return "the text of a document was not recorded";
  return whyListMayLack(trace, "retriever") ?? undefined;
}

/** `failed` is false for these outcomes, which must not read as a success. */
const OUTCOME_GAPS = new Map<Value | undefined, string>([
  ["unknown", "the outcome of a call is unknown (`tool_results` in the config settles this)"],
  ["paused", "a call waits for approval, so it has neither failed nor succeeded (test its `outcome`)"],
]);

const positionalCalls = perTrace(
  ({ steps }) =>
    new Set<Value | undefined>(steps.filter((step) => step.positionalArguments).map(({ spanId }) => spanId)),
);

const hasGaps = (item: Value, { trace }: CheckContext): boolean =>
  OUTCOME_GAPS.has(field(item, "outcome")) || positionalCalls(trace).has(field(item, "span_id"));

function callDatum(item: Value, name: string, context: CheckContext): Datum {
  if (!hasGaps(item, context)) return recorded(item, name);
  const fields = new Map<string, Datum>();
  const gap = OUTCOME_GAPS.get(field(item, "outcome"));
  if (gap) fields.set("failed", { value: null, gap });
  const value = field(item, "arguments");
  if (value !== undefined && positionalCalls(context.trace).has(field(item, "span_id")))
    fields.set("arguments", { value, name: "arguments", gap: "a call's arguments were recorded without their names" });
  return { value: item, name, fields };
}

/** An unrecognised span that is named after a tool in the expression may be a call that `tool_calls` lacks. */
function namesakeGap({ trace }: CheckContext, texts: readonly string[]): string | undefined {
  const names = new Set(texts.map(plainName));
  const span = trace.steps.find(({ possibleTools }) => possibleTools?.some((name) => names.has(name)));
  return span && unrecognisedSpan(span);
}

function usageOf(usage: ValueMap, context: CheckContext): Datum {
  const calls = inScope(context, context.trace.steps).filter((step) => step.kind === "llm" && !hasFailed(step));
  // If no call has its own usage, the total was recorded on a span around the calls.
  const partial = calls.some((call) => call.usage) && calls.some((call) => !call.usage);
  const gap =
    whyListMayLack(context.trace, "llm") ?? (partial ? "the usage of a model call was not recorded" : undefined);
  const counts = Object.entries(usage).flatMap(([key, count]) =>
    typeof count === "number" ? [[key, atLeast(count, gap)] as const] : [],
  );
  return { value: usage, fields: new Map(counts) };
}

function variable(name: string, value: Value, context: CheckContext): Datum {
  const { span, misses } = context;
  const miss = misses[name];
  if (miss) return { value: null, gap: `\`${name}\` has no value. ${miss}` };
  if (Array.isArray(value)) {
    const items = value.some((item) => hasGaps(item, context))
      ? value.map((item) => callDatum(item, name, context))
      : undefined;
    return { value, name, items, gap: listGap(name, value, context) };
  }
  if (name === "usage" && isMap(value)) return usageOf(value, context);
  if (name !== "duration" || typeof value !== "number") return recorded(value, name);
  return span?.inferred ? recorded(null, name) : atLeast(value, span ? undefined : spanGap(context));
}

function traceDatum(context: CheckContext): Datum {
  const view = viewOf(context.trace);
  const gap = spanGap(context);
  const whole = { ...context, span: undefined, misses: {} };
  const variables = new Map(
    Object.entries(view.variables).map(([name, value]) => [name, variable(name, value, whole)]),
  );
  const fields = new Map<string, Datum>([
    ["spans", { value: view.spans, name: "spans", gap }],
    ["span_count", atLeast(view.span_count, gap)],
    ["variables", { value: view.variables, fields: variables }],
  ]);
  return { value: view, fields };
}

/** Looks up a variable, with any gaps in its recorded value. Returns undefined for an unknown name. */
export function lookUp(name: string, context: CheckContext, texts: readonly string[]): Datum | undefined {
  const { variables, span } = context;
  if (Object.hasOwn(variables, name)) {
    const datum = variable(name, variables[name] ?? null, context);
    if (name === "tool_calls") datum.gap ??= namesakeGap(context, texts);
    return datum;
  }
  if (name === "trace") return traceDatum(context);
  if (name !== "span" || !span) return undefined;
  const fields = new Map(span.inferred ? [["duration", recorded(null, "duration")]] : []);
  return { value: spanView(span), name, fields };
}

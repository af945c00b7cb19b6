import type { TransformResult } from "../../config/run-transforms.js";
import { durationOf, type Span, type Usage } from "../../trace/span.js";
import type { Trace } from "../../trace/trace.js";
import { counted, printable } from "../../util/phrases.js";
import { asText, clip, type Value } from "../../util/value.js";
import type { Paint } from "./text.js";

/** Deeper spans show their depth as a number. Unlimited indentation would make the output quadratic in the depth. */
const MAX_INDENT = 16;
const MAX_LISTED = 5;
const VALUE_LENGTH = 120;

const shown = (value: Value, length = VALUE_LENGTH): string => printable(clip(asText(value), length));

const durationText = (seconds: number): string =>
  seconds < 1 ? `${Number((seconds * 1000).toPrecision(3))} ms` : `${Number(seconds.toFixed(2))} s`;

const usageText = (usage: Usage): string => `${usage.input_tokens} tokens in, ${usage.output_tokens} out`;

/** The first few items, and how many more there are. */
function firstOf<Item>(items: readonly Item[], describe: (item: Item) => string, limit = MAX_LISTED): string[] {
  const lines = items.slice(0, limit).map(describe);
  return items.length > limit ? [...lines, `and ${items.length - limit} more`] : lines;
}

function* headingLines(trace: Trace, paint: Paint): Iterable<string> {
  const state = trace.complete ? "complete" : paint("yellow", "incomplete");
  yield `${paint("bold", `trace ${trace.traceId}`)}  ${counted(trace.spans.length, "span")}, ${state}`;

  const ids = new Set(trace.spans.map((span) => span.spanId));
  const problems = firstOf(
    trace.spans.filter((span) => span.orphaned),
    ({ name, spanId, parentSpanId }) =>
      ids.has(parentSpanId ?? "")
        ? `${shown(name)} (${spanId}) is its own ancestor`
        : `the parent ${parentSpanId} of ${shown(name)} (${spanId}) is missing`,
  );
  if (trace.hiddenToolCalls) problems.push(`tool calls may be missing: ${printable(trace.hiddenToolCalls)}`);
  for (const problem of problems) yield paint("yellow", `  ! ${problem}`);
}

function stepLine(step: Span, paint: Paint): string {
  const parts = [paint("cyan", step.retrieves ? `${step.kind}+retriever` : step.kind), shown(step.name)];
  if (step.inferred) parts.push(paint("dim", `(seen only in messages, asked for by ${step.spanId})`));
  else parts.push(durationText(durationOf(step)), paint("dim", step.spanId));
  if (step.repeatOf) parts.push(paint("dim", `(repeat of ${step.repeatOf.spanId})`));
  if (step.outcome !== "succeeded" && step.outcome !== "failed")
    parts.push(
      paint(
        step.outcome === "denied" ? "red" : "yellow",
        step.outcome === "unknown" ? "outcome unknown" : step.outcome.toUpperCase(),
      ),
    );
  if (step.outcome === "failed")
    parts.push(paint("red", step.statusMessage ? `FAILED: ${shown(step.statusMessage)}` : "FAILED"));
  if (step.repeatOf) return parts.join("  ");

  if (step.tool !== undefined && !step.name.includes(step.tool)) parts.push(`tool ${shown(step.tool)}`);
  if (step.agent !== undefined && !step.name.includes(step.agent)) parts.push(`agent ${shown(step.agent)}`);
  if (step.model !== undefined) parts.push(`model ${shown(step.model)}`);
  if (step.usage) parts.push(usageText(step.usage));
  if (step.documents) parts.push(counted(step.documents.length, "document"));
  return parts.join("  ");
}

function* treeLines(trace: Trace, paint: Paint): Iterable<string> {
  // Unlike `children`, this map includes the tool calls that are recorded only in messages.
  const under = new Map<Span | null, Span[]>();
  for (const step of trace.steps) {
    const siblings = under.get(step.parent);
    if (siblings) siblings.push(step);
    else under.set(step.parent, [step]);
  }

  const pending = under.get(null)?.toReversed() ?? [];
  for (let step = pending.pop(); step; step = pending.pop()) {
    const indent = "  ".repeat(1 + Math.min(step.depth, MAX_INDENT));
    yield `${indent}${step.depth > MAX_INDENT ? `[depth ${step.depth}] ` : ""}${stepLine(step, paint)}`;
    if (step.kind === "tool") {
      for (const key of ["arguments", "result"] as const) {
        const value = step[key];
        yield `${indent}  ${paint("dim", `| ${key}:`)} ${value === undefined ? "(not recorded)" : shown(value)}`;
      }
    }
    for (const child of under.get(step)?.toReversed() ?? []) pending.push(child);
  }
}

function* variableLines({ variables }: Trace, paint: Paint): Iterable<string> {
  const { context, documents, tool_calls, llm_calls, messages, usage, duration } = variables;
  const calls = firstOf(tool_calls, ({ name, failed }) => `${shown(name)}${failed ? " (failed)" : ""}`, 20);
  const summaries: Record<string, string[] | undefined> = {
    context: firstOf(context, (text) => shown(text)),
    documents: [String(documents.length)],
    tool_calls: calls.length > 0 ? [calls.join(", ")] : [],
    llm_calls: [String(llm_calls.length)],
    messages: [String(messages.length)],
    usage: usage ? [usageText(usage)] : undefined,
    duration: [durationText(duration)],
  };
  const width = Math.max(...Object.keys(variables).map((name) => name.length));
  yield paint("bold", "variables");
  for (const [name, value] of Object.entries(variables)) {
    const [first = "(none)", ...rest] = summaries[name] ?? [value === null ? "(not recorded)" : shown(value, 400)];
    yield `  ${paint("dim", name.padEnd(width))}  ${first}`;
    for (const line of rest) yield `  ${" ".repeat(width)}  ${line}`;
  }
}

/** A human-readable trace: whether it is complete, its steps as a tree, and its variables. */
export function* traceLines(trace: Trace, paint: Paint): Iterable<string> {
  yield* headingLines(trace, paint);
  yield* treeLines(trace, paint);
  yield* variableLines(trace, paint);
}

/** The variables that a transform extracted, each with the spans that it came from. */
export function* transformLines(
  { transform, rule, span_id, variables }: TransformResult,
  paint: Paint,
): Iterable<string> {
  const title = transform === undefined ? `variables of rule ${rule}` : `transform ${transform}`;
  yield paint("bold", shown(`${title}${span_id ? ` on span ${span_id}` : ""}`, 300));
  const width = Math.max(...Object.keys(variables).map((name) => name.length));
  for (const [name, extracted] of Object.entries(variables)) {
    const label = `  ${paint("dim", name.padEnd(width))}`;
    if ("miss" in extracted) {
      yield `${label}  (no value) ${shown(extracted.miss, 400)}`;
      continue;
    }
    const spans = firstOf(extracted.span_ids, String).join(", ");
    const origin = extracted.fallback ? "the fallback" : spans ? `from span ${spans}` : "from the trace";
    yield `${label}  ${shown(JSON.stringify(extracted.value), 400)}  ${paint("dim", origin)}`;
  }
}

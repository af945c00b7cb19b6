import type { Coverage, LogRecord, RawSpan, RawTrace } from "../../../trace/raw.js";
import { addTo, grouped } from "../../../util/collections.js";
import { eventNameOf, recordsOf, SpanBuilder, UNFINISHED } from "../../log-events.js";
import { ERROR, isSideCall, isStepEvent, PROMPT, REQUEST, RESPONSE, SCOPE, TOOL_CALL } from "./events.js";
import { matchTools } from "./match-tools.js";

const PART: Coverage = {
  holds: "part",
  why: "Gemini CLI sends one turn as many traces, and this is one of them (use `scope: conversation`)",
};
const SIDE_TASK: Coverage = { holds: "housekeeping", why: "it holds only a side task of Gemini CLI, such as routing" };
const LOOSE_EVENTS: Coverage = {
  holds: "housekeeping",
  why: "it holds only Gemini CLI's log events about model calls that are other traces",
};

const COMMAND: Coverage = { holds: "housekeeping", why: "Gemini CLI called no model in it, as for a slash command" };

const ROOT_KEYS = ["session.id", "user.email", "prompt_id"];

const named = (records: readonly LogRecord[], name: string) => records.filter((one) => eventNameOf(one) === name);

/** A streamed response is logged under the span around its call: the turn, or a subagent. */
function attachResponses(spans: readonly RawSpan[], records: readonly LogRecord[], builder: SpanBuilder): void {
  const calls = grouped(
    spans.filter(({ name }) => name === "llm_call").sort((a, b) => Number(a.startNs - b.startNs)),
    ({ parentSpanId }) => parentSpanId,
  );
  const sideCalls = new Set(
    named(records, REQUEST).flatMap(({ spanId, attributes }) => (isSideCall(attributes) ? spanId : [])),
  );
  for (const record of [...named(records, RESPONSE), ...named(records, ERROR)]) {
    const under = calls.get(record.spanId) ?? [];
    builder.attach(
      record,
      under.findLast(({ startNs, spanId }) => startNs <= record.timeNs && !sideCalls.has(spanId)),
    );
  }
}

/** In an interactive session a turn is one trace, but its root ends with the first batch of tools. */
function coverageOfTurn(spans: readonly RawSpan[], records: readonly LogRecord[]): Coverage | undefined {
  const steps = spans.filter(({ name }) => name === "llm_call" || name === "schedule_tool_calls");
  const last = steps.sort((a, b) => Number(a.startNs - b.startNs)).at(-1);
  if (!last) return COMMAND;
  const wasRefused = records.some(
    ({ spanId, attributes }) => spanId === last.spanId && attributes.decision === "reject",
  );
  return last.name === "llm_call" || wasRefused ? undefined : UNFINISHED;
}

function completeSpans(
  spans: readonly RawSpan[],
  records: readonly LogRecord[],
  builder: SpanBuilder,
): Coverage | undefined {
  const events = grouped(named(records, TOOL_CALL), ({ spanId }) => spanId);
  const tools = grouped(
    spans.filter(({ name }) => name === "tool_call"),
    ({ parentSpanId }) => parentSpanId,
  );
  for (const span of spans) {
    if (span.name === "schedule_tool_calls")
      matchTools(span, tools.get(span.spanId) ?? [], events.get(span.spanId) ?? [], builder);
  }
  attachResponses(spans, records, builder);
  if (spans.some(({ name }) => name === "user_prompt")) return coverageOfTurn(spans, records);
  const isSideTask = spans.length === 1 && named(records, REQUEST).some(({ attributes }) => isSideCall(attributes));
  return isSideTask ? SIDE_TASK : PART;
}

/**
 * A request is logged inside its call's span, so a request that is here has no span. A streamed response is logged
 * outside it: one without a request belongs to a call in another trace, and must not count again.
 */
function buildSpans(records: readonly LogRecord[], builder: SpanBuilder): Coverage | undefined {
  const [prompts, requests] = [named(records, PROMPT), named(records, REQUEST)];
  const isTurn = prompts.length > 0 && requests.length > 0;
  const root = builder.addRoot(records, isTurn ? "user_prompt" : "gemini_cli.events", ROOT_KEYS);
  if (prompts[0]) builder.attach(prompts[0], root);
  const open = new Map<string, RawSpan[]>();
  for (const record of records) {
    const name = eventNameOf(record);
    const role = String(record.attributes.role);
    if (name === TOOL_CALL || name === REQUEST) {
      const span = builder.add(record, name === REQUEST ? "llm_call" : "tool_call", root);
      builder.attach(record, span);
      if (span.startNs < root.startNs) root.startNs = span.startNs;
      if (name === REQUEST) addTo(open, role, span);
    } else if (name === RESPONSE || name === ERROR) {
      const call = open.get(role)?.pop();
      builder.attach(record, call);
      if (call) call.endNs = record.timeNs;
      else if (name === RESPONSE) builder.add(record, RESPONSE, root);
    }
  }
  const steps = [...requests, ...named(records, TOOL_CALL)];
  if (steps.length === 0) return LOOSE_EVENTS;
  if (steps.every(({ attributes }) => isSideCall(attributes))) return SIDE_TASK;
  return isTurn && eventNameOf(records.at(-1) as LogRecord) !== TOOL_CALL ? undefined : PART;
}

export function prepare(raw: RawTrace): RawTrace | undefined {
  if (raw.spans[0]?.scope !== SCOPE && !raw.logs.some(({ scope }) => scope === SCOPE)) return undefined;
  const records = recordsOf(raw.logs, SCOPE).filter(isStepEvent);
  const recorded = raw.spans.filter(({ scope }) => scope === SCOPE);
  if (recorded.length === 0 && records.length === 0) return undefined;
  const builder = new SpanBuilder(SCOPE);
  const coverage = recorded.length > 0 ? completeSpans(recorded, records, builder) : buildSpans(records, builder);
  return {
    ...raw,
    spans: [...raw.spans, ...builder.spans],
    logs: builder.readdressed(raw.logs, records, SCOPE),
    coverage: recorded.length === raw.spans.length ? coverage : undefined,
  };
}

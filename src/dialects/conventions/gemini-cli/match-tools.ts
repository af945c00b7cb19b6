// A batch's `tool_call` events name only the scheduler's span and have no call id. A call that never ran has no span.
import type { LogRecord, RawSpan } from "../../../trace/raw.js";
import { field, type Value, valuesEqual } from "../../../util/value.js";
import type { SpanBuilder } from "../../log-events.js";
import { wholeJson } from "./content.js";
import { isDenial } from "./events.js";

const NEVER_RAN = new Set<Value | undefined>(["invalid_tool_params", "tool_not_registered"]);

/** How many spans an event is compared with, which keeps the search linear. */
const MAX_CANDIDATES = 64;

function mayDescribe({ attributes }: LogRecord, span: RawSpan): boolean {
  if (attributes.function_name !== span.attributes["gen_ai.tool.name"]) return false;
  const logged = wholeJson(attributes.function_args);
  const recorded = field(wholeJson(span.attributes["gen_ai.input.messages"]), "args");
  return logged === undefined || recorded === undefined || valuesEqual(logged, recorded);
}

/** Attaches each event to its call's span, and returns the events that have none. */
function attachEvents(events: readonly LogRecord[], spans: readonly RawSpan[], builder: SpanBuilder): LogRecord[] {
  const free = spans.toSorted((a, b) => Number(a.startNs - b.startNs));
  const attachAll = (records: readonly LogRecord[], matches: typeof mayDescribe) =>
    records.filter((record) => {
      const span = free.slice(0, MAX_CANDIDATES).find((one) => matches(record, one));
      if (span) builder.attach(record, free.splice(free.indexOf(span), 1)[0]);
      return !span;
    });
  const neverRan = ({ attributes }: LogRecord) => Number(isDenial(attributes) || NEVER_RAN.has(attributes.error_type));
  const rest = attachAll(
    events.toSorted((a, b) => neverRan(a) - neverRan(b)),
    mayDescribe,
  );
  // A hook may have changed the arguments.
  return attachAll(rest, (record, span) => record.attributes.function_name === span.attributes["gen_ai.tool.name"]);
}

/** Without log events, the scheduler's own attributes list the calls, if content is recorded. */
function spansFromScheduler(scheduler: RawSpan, spans: readonly RawSpan[], builder: SpanBuilder): void {
  const [requests, records] = ["input", "output"].map((side) =>
    wholeJson(scheduler.attributes[`gen_ai.${side}.messages`]),
  );
  const known = new Set(spans.map(({ attributes }) => attributes["gen_ai.tool.call_id"]));
  const idOf = (request: Value | undefined) => field(request, "callId");
  const byId = new Map(Array.isArray(records) ? records.map((record) => [idOf(field(record, "request")), record]) : []);
  // A batch is never empty, so one without spans held a call that is not named.
  const unnamed = spans.length === 0 ? [null] : [];
  for (const request of Array.isArray(requests) ? requests.filter((one) => !known.has(idOf(one))) : unnamed) {
    const attributes = {
      "gen_ai.tool.name": field(request, "name") ?? null,
      "gen_ai.tool.call_id": idOf(request) ?? null,
      "gen_ai.input.messages": request,
      "gen_ai.output.messages": byId.get(idOf(request)) ?? null,
    };
    const { traceId, resource, startNs: timeNs } = scheduler;
    builder.add(
      { traceId, spanId: null, timeNs, eventName: "", body: null, attributes, resource },
      "tool_call",
      scheduler,
    );
  }
}

/** Gives every call of one batch a span, with its event attached. */
export function matchTools(
  scheduler: RawSpan,
  spans: readonly RawSpan[],
  events: readonly LogRecord[],
  builder: SpanBuilder,
): void {
  if (events.length === 0) spansFromScheduler(scheduler, spans, builder);
  for (const event of attachEvents(events, spans, builder)) {
    const span = builder.add(event, "tool_call", scheduler);
    if (span.startNs < scheduler.startNs) span.startNs = scheduler.startNs;
    builder.attach(event, span);
  }
}

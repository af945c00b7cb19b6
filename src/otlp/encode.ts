import { type LogRecord, OTEL_KINDS, type RawSpan, SPAN_STATUSES } from "../trace/raw.js";
import { InputError } from "../util/errors.js";
import { type Value, type ValueMap, valuesEqual } from "../util/value.js";
import { protobufOf } from "./json/to-protobuf.js";
import { Rejections } from "./rejections.js";
import { DEPTH_CEILING, REMOTE_PARENT_FLAG } from "./wire/schema.js";

/** Says that the remote-parent flag is known, whether set or not. */
const HAS_REMOTE_FLAG = 0x100;

function anyValue(value: Value): ValueMap {
  if (value === null) return {};
  if (typeof value === "string") return { stringValue: value };
  if (typeof value === "boolean") return { boolValue: value };
  if (Array.isArray(value)) return { arrayValue: { values: value.map(anyValue) } };
  if (typeof value === "object") return { kvlistValue: { values: keyValues(value) } };
  if (Number.isSafeInteger(value)) return { intValue: String(value) };
  return { doubleValue: Number.isFinite(value) ? value : String(value) };
}

const keyValues = (map: ValueMap): ValueMap[] =>
  Object.entries(map).map(([key, value]) => ({ key, value: anyValue(value) }));

const spanJson = (span: RawSpan): ValueMap => ({
  traceId: span.traceId,
  spanId: span.spanId,
  parentSpanId: span.parentSpanId ?? "",
  flags: span.remoteParent ? HAS_REMOTE_FLAG | REMOTE_PARENT_FLAG : 0,
  name: span.name,
  kind: OTEL_KINDS.indexOf(span.otelKind),
  startTimeUnixNano: String(span.startNs),
  endTimeUnixNano: String(span.endNs),
  attributes: keyValues(span.attributes),
  droppedAttributesCount: span.droppedAttributes,
  events: span.events.map(({ name, timeNs, attributes }) => ({
    name,
    timeUnixNano: String(timeNs),
    attributes: keyValues(attributes),
  })),
  droppedEventsCount: span.droppedEvents,
  links: span.links.map(({ traceId, spanId, attributes }) => ({ traceId, spanId, attributes: keyValues(attributes) })),
  status: { code: SPAN_STATUSES.indexOf(span.status), message: span.statusMessage },
});

const logJson = (log: LogRecord): ValueMap => ({
  traceId: log.traceId,
  spanId: log.spanId ?? "",
  timeUnixNano: String(log.timeNs),
  eventName: log.eventName,
  body: anyValue(log.body),
  attributes: keyValues(log.attributes),
});

/** Splits items into runs of neighbours that belong together. Order is kept, because it breaks ties in time. */
function runsOf<Item>(items: readonly Item[], together: (a: Item, b: Item) => boolean): [Item, ...Item[]][] {
  const runs: [Item, ...Item[]][] = [];
  for (const item of items) {
    const run = runs.at(-1);
    if (run && together(run[0], item)) run.push(item);
    else runs.push([item]);
  }
  return runs;
}

/** The spans as an OTLP JSON export request. */
export const jsonRequestOf = (spans: readonly RawSpan[]): ValueMap => ({
  resourceSpans: runsOf(spans, (a, b) => valuesEqual(a.resource, b.resource)).map((ofResource) => ({
    resource: { attributes: keyValues(ofResource[0].resource) },
    scopeSpans: runsOf(ofResource, (a, b) => a.scope === b.scope).map((ofScope) => ({
      scope: { name: ofScope[0].scope },
      spans: ofScope.map(spanJson),
    })),
  })),
});

/** The log records as an OTLP JSON export request. */
export const jsonLogsRequestOf = (logs: readonly LogRecord[]): ValueMap => ({
  resourceLogs: [{ scopeLogs: [{ logRecords: logs.map(logJson) }] }],
});

/** The spans as an OTLP protobuf export request. */
export function encodeSpans(spans: readonly RawSpan[]): Uint8Array {
  const rejections = new Rejections(DEPTH_CEILING);
  const bytes = protobufOf(jsonRequestOf(spans), "traces", rejections);
  const { rejection } = rejections.summary();
  if (rejection) throw new InputError("invalid_span", `Cannot encode ${rejection}.`);
  return bytes;
}

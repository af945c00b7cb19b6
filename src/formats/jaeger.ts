// Jaeger's query JSON as OTLP JSON. An invalid value is passed on unchanged, so that OTLP validation reports it.
import { field, isMap, type Value, type ValueMap } from "../util/value.js";
import type { JsonFormat } from "./format.js";

const VALUE_KEYS = new Map([
  ["bool", "boolValue"],
  ["int64", "intValue"],
  ["float64", "doubleValue"],
  ["binary", "bytesValue"],
]);

const isJaegerTrace = (value: Value): value is ValueMap =>
  isMap(value) && Array.isArray(value.spans) && (value.traceID !== undefined || value.processes !== undefined);

const textOf = (value: Value | undefined): string => (typeof value === "string" ? value : "");

const mapsIn = (list: Value | undefined): ValueMap[] => (Array.isArray(list) ? list.filter(isMap) : []);

/** Jaeger leaves out leading zeros, and its older clients use 64-bit trace ids. */
const paddedId = (id: Value | undefined, digits: number): Value =>
  typeof id === "string" && /^[\da-f]+$/i.test(id) ? id.padStart(digits, "0") : (id ?? null);

function nanoseconds(...microseconds: (Value | undefined)[]): string {
  let sum = 0n;
  for (const part of microseconds) {
    if (typeof part === "number" && Number.isFinite(part)) sum += BigInt(Math.round(part));
    else if (typeof part === "string" && /^\d{1,20}$/.test(part)) sum += BigInt(part);
    else if (part !== undefined && part !== null) return "not a time";
  }
  return String(sum * 1000n);
}

function attributeOf({ key = "", type, value = null }: ValueMap): ValueMap {
  const valueKey = VALUE_KEYS.get(textOf(type).toLowerCase());
  if (valueKey) return { key, value: { [valueKey]: value } };
  if (typeof value === "boolean") return { key, value: { boolValue: value } };
  return { key, value: { [typeof value === "number" ? "intValue" : "stringValue"]: value } };
}

/** Jaeger uses tags for values that OTLP has fields for. */
class Tags {
  private rest: ValueMap[];

  constructor(tags: Value | undefined) {
    this.rest = mapsIn(tags);
  }

  /** Removes the first tag with this key and returns its value. */
  take(key: string): Value {
    const tag = this.rest.find((candidate) => candidate.key === key);
    if (tag) this.rest = this.rest.filter((other) => other !== tag);
    return tag?.value ?? null;
  }

  has(key: string, ...values: Value[]): boolean {
    return this.rest.some((tag) => tag.key === key && values.includes(tag.value ?? null));
  }

  attributes(): ValueMap[] {
    return this.rest.map(attributeOf);
  }
}

function eventOf(log: ValueMap): ValueMap {
  const fields = new Tags(log.fields);
  return { name: fields.take("event"), timeUnixNano: nanoseconds(log.timestamp), attributes: fields.attributes() };
}

function statusOf(tags: Tags): ValueMap {
  const failed = tags.has("error", true, "true");
  if (failed) tags.take("error");
  const code = tags.take("otel.status_code");
  return { code: failed ? "error" : code, message: tags.take("otel.status_description") };
}

function scopeGroupOf(span: ValueMap, trace: ValueMap): ValueMap {
  const tags = new Tags(span.tags);
  const traceId = paddedId(span.traceID ?? trace.traceID, 32);
  const references = mapsIn(span.references).map((reference) => ({
    traceId: paddedId(reference.traceID, 32) ?? traceId,
    spanId: paddedId(reference.spanID, 16),
    refType: reference.refType ?? "CHILD_OF",
  }));
  // OpenTelemetry's links arrive as FOLLOWS_FROM, so such a reference is never treated as the parent.
  const parent = references.find((reference) => reference.refType === "CHILD_OF" && reference.traceId === traceId);
  const scope = {
    name: tags.take("otel.scope.name") ?? tags.take("otel.library.name"),
    version: tags.take("otel.scope.version") ?? tags.take("otel.library.version"),
  };
  const converted = {
    traceId,
    spanId: paddedId(span.spanID, 16),
    parentSpanId: parent?.spanId ?? paddedId(span.parentSpanID, 16),
    name: span.operationName ?? null,
    kind: tags.take("span.kind"),
    startTimeUnixNano: nanoseconds(span.startTime),
    endTimeUnixNano: nanoseconds(span.startTime, span.duration),
    status: statusOf(tags),
    droppedAttributesCount: tags.take("otel.dropped_attributes_count"),
    droppedEventsCount: tags.take("otel.dropped_events_count"),
    attributes: tags.attributes(),
    events: mapsIn(span.logs).map(eventOf),
    links: references.filter((reference) => reference !== parent),
  };
  return { scope, spans: [converted] };
}

function resourceOf(process: Value | undefined): ValueMap {
  const service = field(process, "serviceName");
  const named = service === undefined ? [] : [{ key: "service.name", value: { stringValue: service } }];
  return { attributes: [...new Tags(field(process, "tags")).attributes(), ...named] };
}

/** One Jaeger trace as OTLP resource spans, with the spans in their order. */
function resourceSpansOf(trace: ValueMap): ValueMap[] {
  const runs: { process: Value | undefined; scopeSpans: ValueMap[] }[] = [];
  for (const span of Array.isArray(trace.spans) ? trace.spans : []) {
    const process = field(span, "process") ?? field(trace.processes, textOf(field(span, "processID")));
    const group = isMap(span) ? scopeGroupOf(span, trace) : { spans: [span] };
    const run = runs.at(-1);
    if (run && run.process === process) run.scopeSpans.push(group);
    else runs.push({ process, scopeSpans: [group] });
  }
  return runs.map(({ process, scopeSpans }) => ({ resource: resourceOf(process), scopeSpans }));
}

export const jaeger: JsonFormat = {
  keys: { distinctive: ["operationName"], first: ["data"], expected: ['Jaeger "data"'] },
  toOtlp(document) {
    const traces = Array.isArray(document.data) ? document.data : [document];
    return traces.every(isJaegerTrace) ? { resourceSpans: traces.flatMap(resourceSpansOf) } : undefined;
  },
};

// Stored chunks back to spans and log records. The hex numbers are tags: see schema.ts for the fields.

import {
  type LogRecord,
  OTEL_KINDS,
  type RawSpan,
  type RawTrace,
  SPAN_STATUSES,
  type SpanEvent,
  type SpanLink,
} from "../../trace/raw.js";
import { grouped } from "../../util/collections.js";
import { asText, clip, emptyMap, type ValueMap } from "../../util/value.js";
import { type Chunk, holdsSteps, type Signal } from "../batch.js";
import { LOSS_EVENT } from "./loss-marker.js";
import { InvalidRecord, Reader } from "./protobuf.js";
import { MEMBER_TAG, REMOTE_PARENT_FLAG, RESOURCE_GROUP_TAG } from "./schema.js";
import {
  eachField,
  isBlankId,
  readAttribute,
  readCommonText,
  readResource,
  readScopeName,
  readValue,
} from "./values.js";

/** The spans and log records of one trace's chunks, in the order given. */
export function decodeChunks(traceId: string, chunks: readonly { signal: Signal; bytes: Uint8Array }[]): RawTrace {
  const trace: RawTrace = { traceId, spans: [], logs: [] };
  try {
    for (const { signal, bytes } of chunks) {
      const reader = new Reader(bytes);
      eachField(reader, bytes.length, RESOURCE_GROUP_TAG, () => readResourceGroup(reader, signal, trace));
    }
  } catch (error) {
    throw error instanceof InvalidRecord
      ? new Error(`The stored data of trace ${traceId} is damaged: ${error.reason}.`)
      : error;
  }
  if (trace.logs.length > 0) countOnSpans(trace);
  return trace;
}

/** A log record is read as an event of its span, and evaluators detect missing data from the span's count. */
function countOnSpans({ spans, logs }: RawTrace): void {
  const dropped = new Map<string | null, number>();
  for (const { spanId, droppedAttributes } of logs) {
    if (droppedAttributes) dropped.set(spanId, (dropped.get(spanId) ?? 0) + droppedAttributes);
  }
  if (dropped.size > 0) for (const span of spans) span.droppedAttributes += dropped.get(span.spanId) ?? 0;
}

function addLogRecord(trace: RawTrace, log: LogRecord): void {
  if (log.eventName !== LOSS_EVENT) trace.logs.push(log);
  else trace.whyIncomplete ??= `the trace is incomplete (${clip(asText(log.body), 200)})`;
}

/** Groups chunks by trace, in order of first appearance. A trace with no steps is left out. */
export function rawTracesOf(chunks: Iterable<Chunk>): RawTrace[] {
  return [...grouped(chunks, (chunk) => chunk.traceId)]
    .filter(([, group]) => group.some(holdsSteps))
    .map(([traceId, group]) => decodeChunks(traceId, group));
}

function readResourceGroup(reader: Reader, signal: Signal, trace: RawTrace): void {
  const end = reader.contentEnd(reader.bytes.length);
  const resource = readResource(new Reader(reader.bytes, reader.at), end);
  eachField(reader, end, MEMBER_TAG, () => {
    const scopeEnd = reader.contentEnd(end);
    const scope = readScopeName(new Reader(reader.bytes, reader.at), scopeEnd);
    eachField(reader, scopeEnd, MEMBER_TAG, () => {
      if (signal === "traces") trace.spans.push(readSpan(reader, scopeEnd, trace.traceId, resource, scope));
      else addLogRecord(trace, readLogRecord(reader, scopeEnd, trace.traceId, scope, resource));
    });
  });
}

function readOptionalId(reader: Reader, limit: number): string | null {
  const end = reader.contentEnd(limit);
  const start = reader.at;
  reader.at = end;
  return isBlankId(reader.bytes, start, end) ? null : reader.bytes.toString("hex", start, end);
}

function readSpan(reader: Reader, limit: number, traceId: string, resource: ValueMap, scope: string): RawSpan {
  const end = reader.contentEnd(limit);
  const span: RawSpan = {
    traceId,
    spanId: "",
    parentSpanId: null,
    remoteParent: false,
    name: "",
    otelKind: "unspecified",
    startNs: 0n,
    endNs: 0n,
    status: "unset",
    statusMessage: "",
    attributes: emptyMap(),
    droppedAttributes: 0,
    events: [],
    droppedEvents: 0,
    links: [],
    droppedLinks: undefined,
    resource,
    scope,
  };
  while (reader.at < end) {
    const tag = reader.varint();
    if (tag === 0x4a) readAttribute(reader, end, span.attributes);
    else if (tag === 0x12) span.spanId = reader.text(end, "hex");
    else if (tag === 0x22) span.parentSpanId = readOptionalId(reader, end);
    else if (tag === 0x2a) span.name = readCommonText(reader, end);
    else if (tag === 0x30) span.otelKind = OTEL_KINDS[reader.varint()] ?? "unspecified";
    else if (tag === 0x39) span.startNs = reader.fixed64();
    else if (tag === 0x41) span.endNs = reader.fixed64();
    else if (tag === 0x50) span.droppedAttributes = reader.varint();
    else if (tag === 0x5a) span.events.push(readEvent(reader, end));
    else if (tag === 0x60) span.droppedEvents = reader.varint();
    else if (tag === 0x6a) span.links.push(readLink(reader, end));
    else if (tag === 0x70) span.droppedLinks = reader.varint() || undefined;
    else if (tag === 0x7a) readStatus(reader, end, span);
    else {
      if (tag === 0x85) span.remoteParent = (reader.bytes.readUInt32LE(reader.at) & REMOTE_PARENT_FLAG) !== 0;
      reader.skip(tag, end);
    }
  }
  return span;
}

function readStatus(reader: Reader, limit: number, span: RawSpan): void {
  const end = reader.contentEnd(limit);
  while (reader.at < end) {
    const tag = reader.varint();
    if (tag === 0x12) span.statusMessage = reader.text(end);
    else if (tag === 0x18) span.status = SPAN_STATUSES[reader.varint()] ?? "unset";
    else reader.skip(tag, end);
  }
}

function readEvent(reader: Reader, limit: number): SpanEvent {
  const end = reader.contentEnd(limit);
  const event: SpanEvent = { name: "", timeNs: 0n, attributes: emptyMap() };
  while (reader.at < end) {
    const tag = reader.varint();
    if (tag === 0x09) event.timeNs = reader.fixed64();
    else if (tag === 0x12) event.name = readCommonText(reader, end);
    else if (tag === 0x1a) readAttribute(reader, end, event.attributes);
    else reader.skip(tag, end);
  }
  return event;
}

function readLink(reader: Reader, limit: number): SpanLink {
  const end = reader.contentEnd(limit);
  const link: SpanLink = { traceId: "", spanId: "", attributes: emptyMap() };
  while (reader.at < end) {
    const tag = reader.varint();
    if (tag === 0x0a) link.traceId = reader.text(end, "hex");
    else if (tag === 0x12) link.spanId = reader.text(end, "hex");
    else if (tag === 0x22) readAttribute(reader, end, link.attributes);
    else reader.skip(tag, end);
  }
  return link;
}

export function readLogRecord(
  reader: Reader,
  limit: number,
  traceId: string,
  scope: string,
  resource?: ValueMap,
): LogRecord {
  const end = reader.contentEnd(limit);
  const log: LogRecord = {
    traceId,
    spanId: null,
    timeNs: 0n,
    eventName: "",
    body: null,
    attributes: emptyMap(),
    resource,
    scope,
  };
  let observedNs = 0n;
  while (reader.at < end) {
    const tag = reader.varint();
    if (tag === 0x09) log.timeNs = reader.fixed64();
    else if (tag === 0x2a) log.body = readValue(reader, end);
    else if (tag === 0x32) readAttribute(reader, end, log.attributes);
    else if (tag === 0x38) log.droppedAttributes = reader.varint() || undefined;
    else if (tag === 0x52) log.spanId = readOptionalId(reader, end);
    else if (tag === 0x59) observedNs = reader.fixed64();
    else if (tag === 0x62) log.eventName = readCommonText(reader, end);
    else reader.skip(tag, end);
  }
  log.timeNs ||= observedNs;
  const named = log.attributes["event.name"];
  if (typeof named === "string") log.eventName ||= named;
  return log;
}

import { readRequest } from "../../src/otlp/request.js";
import { rawTracesOf } from "../../src/otlp/wire/decode-chunks.js";
import { TRACE_ID } from "../support/spans.js";

export const SPAN_ID = "b7ad6b7169203331";

/** A span as OTLP JSON, written out so that tests do not lean on the encoder. */
export const wireSpan = (fields = {}) => ({
  traceId: TRACE_ID,
  spanId: SPAN_ID,
  name: "lookup",
  startTimeUnixNano: "1780000000000000001",
  endTimeUnixNano: "1780000000500000003",
  ...fields,
});

export const attribute = (key, value) => ({ key, value: typeof value === "string" ? { stringValue: value } : value });

export const wireRequest = (spans, { resource = [attribute("service.name", "support")], scope = {} } = {}) => ({
  resourceSpans: [{ resource: { attributes: resource }, scopeSpans: [{ scope, spans }] }],
});

export const wireLogs = (logRecords) => ({ resourceLogs: [{ scopeLogs: [{ logRecords }] }] });

export const readJson = (request, options?, signal = "traces") =>
  readRequest(Buffer.from(typeof request === "string" ? request : JSON.stringify(request)), signal, "json", options);

export const spansOf = (batch) => rawTracesOf(batch.chunks).flatMap((trace) => trace.spans);

/** Protobuf by hand: a length-delimited field. */
export function delimited(fieldNumber, ...parts) {
  const varint = (value) => (value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...varint(value >>> 7)]);
  const content = Buffer.concat(parts.map((part) => Buffer.from(part)));
  return Buffer.concat([Buffer.from([...varint(fieldNumber * 8 + 2), ...varint(content.length)]), content]);
}

export const protobufSpan = (...fields) =>
  delimited(2, delimited(1, Buffer.from(TRACE_ID, "hex")), delimited(2, Buffer.from(SPAN_ID, "hex")), ...fields);

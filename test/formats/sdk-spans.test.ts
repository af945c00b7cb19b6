// The OpenTelemetry SDK is the independent reference: it writes what is read here, and reads what is written.
import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { OTLPTraceExporter as JsonExporter } from "@opentelemetry/exporter-trace-otlp-http";
import { OTLPTraceExporter as ProtobufExporter } from "@opentelemetry/exporter-trace-otlp-proto";
import {
  JsonLogsSerializer,
  JsonTraceSerializer,
  ProtobufLogsSerializer,
  ProtobufMetricsSerializer,
  ProtobufTraceSerializer,
} from "@opentelemetry/otlp-transformer";
import { resourceFromAttributes } from "@opentelemetry/resources";
import { BatchSpanProcessor, NodeTracerProvider } from "@opentelemetry/sdk-trace-node";
import { expect, test } from "vitest";
import { readRequest } from "../../src/otlp/request.js";
import { encodeReply, encodeStatus } from "../../src/otlp/response.js";
import { decodeChunks } from "../../src/otlp/wire/decode-chunks.js";
import { SPAN_ID, spansOf } from "../otlp/wire.js";
import { TRACE_ID } from "../support/spans.js";

const resource = resourceFromAttributes({ "service.name": "support" });
const remote = { traceId: TRACE_ID, spanId: SPAN_ID, traceFlags: 1, isRemote: true };

test.each([
  { encoding: "json", Exporter: JsonExporter },
  { encoding: "protobuf", Exporter: ProtobufExporter },
])("reads all that the $encoding exporter sends", async ({ encoding, Exporter }) => {
  const bodies = [];
  const server = createServer(async (request, response) => {
    bodies.push(await buffer(request));
    response.setHeader("connection", "close").end(encodeReply("traces", encoding));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const exporter = new Exporter({ url: `http://127.0.0.1:${server.address().port}/v1/traces` });
  const provider = new NodeTracerProvider({
    resource,
    spanLimits: { attributeCountLimit: 6, eventCountLimit: 1 },
    spanProcessors: [new BatchSpanProcessor(exporter)],
  });

  const attributes = { text: "é😀\0".repeat(9000), count: -42, share: 0.5, ok: false, list: ["a", "b"], empty: "" };
  const links = [{ context: remote, attributes: { why: "retry" } }];
  const sent = provider
    .getTracer("agent")
    .startSpan(
      "refund",
      { kind: SpanKind.SERVER, attributes, links, startTime: [1780000000, 123456789] },
      trace.setSpanContext(ROOT_CONTEXT, remote),
    );
  sent.setAttribute("over", "the limit");
  sent.addEvent("pushed out").addEvent("exception", { type: "Timeout" }, [1780000001, 1]);
  sent.setStatus({ code: SpanStatusCode.ERROR, message: "timed out" }).end([1780000002, 999999999]);
  await provider.shutdown();
  server.close();

  expect(bodies.flatMap((body) => spansOf(readRequest(body, "traces", encoding)))).toEqual([
    {
      traceId: TRACE_ID,
      spanId: sent.spanContext().spanId,
      parentSpanId: SPAN_ID,
      remoteParent: true,
      name: "refund",
      otelKind: "server",
      startNs: 1780000000123456789n,
      endNs: 1780000002999999999n,
      status: "error",
      statusMessage: "timed out",
      attributes,
      droppedAttributes: 1,
      events: [{ name: "exception", timeNs: 1780000001000000001n, attributes: { type: "Timeout" } }],
      droppedEvents: 1,
      links: [{ traceId: TRACE_ID, spanId: SPAN_ID, attributes: { why: "retry" } }],
      resource: { "service.name": "support" },
      scope: "agent",
    },
  ]);
});

test.each([
  { encoding: "json", serializer: JsonLogsSerializer },
  { encoding: "protobuf", serializer: ProtobufLogsSerializer },
])("reads the SDK's $encoding log records", ({ encoding, serializer }) => {
  const record = {
    resource,
    instrumentationScope: { name: "agent" },
    hrTime: [1780000000, 5],
    hrTimeObserved: [1780000009, 0],
    severityNumber: 9,
    eventName: "gen_ai.choice",
    body: { message: { calls: [{ id: 1 }] }, raw: new Uint8Array([0, 255, 16]) },
    attributes: { system: "openai" },
    droppedAttributesCount: 0,
  };
  const batch = readRequest(
    serializer.serializeRequest([{ ...record, spanContext: remote }, record]),
    "logs",
    encoding,
  );
  expect(batch.rejected).toBe(0);
  expect(decodeChunks(TRACE_ID, batch.chunks).logs).toEqual([
    {
      traceId: TRACE_ID,
      spanId: SPAN_ID,
      timeNs: 1780000000000000005n,
      eventName: "gen_ai.choice",
      body: { message: { calls: [{ id: 1 }] }, raw: "AP8Q" },
      attributes: { system: "openai" },
      resource: { "service.name": "support" },
      scope: "agent",
    },
  ]);
});

test.each([
  { signal: "traces", encoding: "protobuf", reader: ProtobufTraceSerializer, count: { rejectedSpans: 300 } },
  { signal: "traces", encoding: "json", reader: JsonTraceSerializer, count: { rejectedSpans: "300" } },
  { signal: "logs", encoding: "protobuf", reader: ProtobufLogsSerializer, count: { rejectedLogRecords: 300 } },
  { signal: "logs", encoding: "json", reader: JsonLogsSerializer, count: { rejectedLogRecords: "300" } },
  { signal: "metrics", encoding: "protobuf", reader: ProtobufMetricsSerializer, count: { rejectedDataPoints: 300 } },
])("the SDK reads the $encoding replies for $signal", ({ signal, encoding, reader, count }) => {
  const replyTo = (batch) => reader.deserializeResponse(encodeReply(signal, encoding, batch));
  const rejection = "é".repeat(200);
  expect(replyTo({ rejected: 300, rejection })).toEqual({ partialSuccess: { ...count, errorMessage: rejection } });
  expect(replyTo({ rejected: 0, rejection: "" })).toEqual({});
});

test("an error is a google.rpc.Status", () => {
  expect([...encodeStatus("protobuf", 3, "no")]).toEqual([0x08, 3, 0x12, 2, 0x6e, 0x6f]);
  expect(JSON.parse(encodeStatus("json", 3, "no").toString())).toEqual({ code: 3, message: "no" });
});

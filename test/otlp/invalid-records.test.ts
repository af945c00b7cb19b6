import { describe, expect, test } from "vitest";
import { normalizeTrace } from "../../src/dialects/normalize.js";
import { readJsonRequest, readRequest } from "../../src/otlp/request.js";
import { rawTracesOf } from "../../src/otlp/wire/decode-chunks.js";
import { judge } from "../support/check.js";
import { redactorFor } from "../support/redactor.js";
import { TRACE_ID } from "../support/spans.js";
import {
  attribute,
  delimited,
  protobufSpan,
  readJson,
  SPAN_ID,
  spansOf,
  wireLogs,
  wireRequest,
  wireSpan,
} from "./wire.js";

const nested = (depth) => (depth === 0 ? { intValue: 1 } : { arrayValue: { values: [nested(depth - 1)] } });
const [good, bad] = [attribute("kept", "yes"), attribute("fee", { doubleValue: "n/a" })];
const other = (digit) => wireSpan({ spanId: digit.repeat(16), name: `other ${digit}` });
const traceOf = ({ chunks }, options?) => normalizeTrace(rawTracesOf(chunks)[0], options);
const readProtobuf = (...spans) => readRequest(delimited(1, delimited(2, ...spans)), "traces", "protobuf");

describe("a span is kept without its invalid part", () => {
  test.each([
    { why: "a wrong value", fields: { attributes: [bad, good] }, kept: { attributes: { kept: "yes" } } },
    { why: "a bare value", fields: { attributes: [{ key: "a", value: "bare" }] } },
    { why: "attributes as a map", fields: { attributes: { a: 1 } } },
    { why: "nesting past the limit", fields: { attributes: [attribute("a", nested(65))] } },
    { why: "nesting past every limit", fields: { attributes: [attribute("a", nested(300))] } },
    {
      why: "several, added to the sender's count",
      fields: { attributes: [bad, attribute("a", nested(65))], dropped_attributes_count: "3" },
      kept: { droppedAttributes: 5 },
    },
    {
      why: "an event's attribute",
      fields: { events: [{ name: "exception", attributes: [bad, good, attribute("a", nested(65))] }] },
      kept: { events: [{ name: "exception", attributes: { kept: "yes" } }], droppedAttributes: 2 },
    },
    {
      why: "an event",
      fields: { events: [{ timeUnixNano: "soon" }, { name: "kept" }] },
      kept: { events: [{ name: "kept" }], droppedEvents: 1, droppedAttributes: 0 },
    },
    {
      why: "a link",
      fields: { links: [{ traceId: "nope" }] },
      kept: { links: [], droppedLinks: 1, droppedAttributes: 0 },
    },
  ])("in JSON: $why", ({ fields, kept }) => {
    const batch = readJson(wireRequest([other("1"), wireSpan(fields), other("2")]));
    expect(batch).toMatchObject({ rejected: 0, rejection: expect.stringMatching(/^part of span "lookup".*was kept/) });
    expect(spansOf(batch)).toMatchObject([
      { name: "other 1", droppedAttributes: 0 },
      { name: "lookup", droppedAttributes: 1, ...kept },
      { name: "other 2", droppedAttributes: 0 },
    ]);
    expect(traceOf(batch).complete).toBe(true);
  });

  const cut = [0x0a, 0x7f];
  test.each([
    { why: "an attribute", field: delimited(9, cut), kept: { droppedAttributes: 1 } },
    { why: "an attribute sent as a number", field: [0x48, 1, 0x50, 2], kept: { droppedAttributes: 3 } },
    {
      why: "an event's attribute",
      field: delimited(11, delimited(3, cut)),
      kept: { events: [{}], droppedAttributes: 1 },
    },
    { why: "an event", field: delimited(11, [0x08, 1]), kept: { events: [], droppedEvents: 1 } },
    { why: "a link", field: delimited(13, cut), kept: { links: [], droppedLinks: 1 } },
  ])("in protobuf: $why", ({ field, kept }) => {
    const batch = readProtobuf(protobufSpan(field, delimited(5, "lookup")), protobufSpan());
    expect(batch).toMatchObject({ chunks: [{ records: 2, name: "lookup", hasRoot: true }], rejected: 0 });
    expect(batch.rejection).toMatch(/^part of span "lookup"/);
    expect(spansOf(batch)).toMatchObject([{ name: "lookup", ...kept }, { name: "" }]);
  });

  test.each([
    { fields: { attributes: [bad] }, query: { has_attribute_keys: ["fee"] } },
    { fields: { events: [{ name: "paid", timeUnixNano: "soon" }] }, query: { has_event: "paid" } },
    { fields: { links: [{ traceId: "nope" }] }, query: { linked_to: { name_equals: "lookup" } } },
  ])("whose absence does not decide $query", async ({ fields, query }) => {
    const spans = spansOf(readJson(wireRequest([wireSpan(fields)])));
    expect(await judge({ NoMatchingSpan: query }, spans)).toMatchObject({ status: "inconclusive" });
  });

  test("unless the request holds too many", () => {
    const request = wireRequest([wireSpan({ attributes: Array(100_001).fill(1) })]);
    expect(() => readJson(request)).toThrow(/Over 100000 records or parts/);
  });
});

const logOf = (fields) => wireLogs([{ traceId: TRACE_ID, spanId: SPAN_ID, eventName: "choice", ...fields }]);

test.each([
  { attributes: [bad] },
  { attributes: [attribute("a", nested(65))] },
  { body: "bare" },
  { body: nested(65) },
])("what a log record lost is counted on its span: case %#", (fields) => {
  const batch = readJsonRequest({ ...wireRequest([wireSpan()]), ...logOf(fields) });
  expect(batch).toMatchObject({ rejected: 0, rejection: expect.stringMatching(/^part of log record/) });
  expect(rawTracesOf(batch.chunks)).toMatchObject([
    { spans: [{ droppedAttributes: 1 }], logs: [{ eventName: "choice" }] },
  ]);
});

describe("a record that cannot be kept leaves its trace incomplete", () => {
  const spans = (fields) => wireRequest([wireSpan(fields)]);
  const beside = (request) => ({
    ...request,
    resourceSpans: [...(request.resourceSpans ?? []), ...wireRequest([other("1")]).resourceSpans],
  });

  test.each([
    { request: spans({ spanId: "span-001" }), why: /a span was rejected on arrival: spanId must be/ },
    { request: spans({ spanId: "abcd", attributes: [bad] }), why: /spanId has 2 bytes/ },
    { request: spans({ attributes: [bad], status: { code: "broken" } }), why: /code must be/ },
    { request: spans({ attributes: [bad], droppedAttributesCount: "some" }), why: /droppedAttributesCount must be/ },
    { request: spans({ startTimeUnixNano: "yesterday" }), why: /startTimeUnixNano must be/ },
    { request: wireRequest([wireSpan()], { resource: [bad] }), why: /in its resource, doubleValue/ },
    {
      request: wireRequest([wireSpan()], { scope: { attributes: [attribute("a", nested(65))] } }),
      why: /nests deeper/,
    },
    { request: logOf({ timeUnixNano: "soon" }), why: /a log record was rejected on arrival: timeUnixNano/ },
    { request: logOf({ spanId: "abcd" }), why: /a log record was rejected on arrival: spanId/ },
  ])("$why", ({ request, why }) => {
    const batch = readJsonRequest(beside(request));
    expect(batch.rejected).toBe(1);
    expect(traceOf(batch, { assumeComplete: true })).toMatchObject({
      complete: false,
      whyIncomplete: expect.stringMatching(why),
      spans: [{ name: "other 1" }],
    });
  });

  test("also where the trace id comes after the error", () => {
    const late = delimited(2, [0x38, 1], delimited(1, Buffer.from(TRACE_ID, "hex")));
    expect(traceOf(readProtobuf(late, protobufSpan())).complete).toBe(false);
  });

  test("also when its chunks are read again and redacted", () => {
    const redact = redactorFor({ keys: ["*"], patterns: ["\\w+"] });
    const { chunks } = readJsonRequest(beside(spans({ spanId: "abcd" })));
    const again = chunks.flatMap(({ bytes, signal }) => readRequest(bytes, signal, "protobuf", { redact }).chunks);
    expect(traceOf({ chunks: again }).complete).toBe(false);
  });

  test.each(["1".repeat(32), "abcd", undefined])("but no other trace: its trace id is %s", (traceId) => {
    const batch = readJsonRequest(beside(spans({ traceId, spanId: "abcd" })));
    expect(rawTracesOf(batch.chunks).map((raw) => normalizeTrace(raw).complete)).toEqual([true]);
  });
});

test.each([undefined, null, "", 0, "0"])("a root sent with the end time %j, and again when it ends", (end) => {
  const attributes = [attribute("spanjudge.final", { boolValue: true })];
  const [started, ended] = [wireSpan({ attributes, endTimeUnixNano: end }), wireSpan({ attributes })];
  expect(readJson(wireRequest([started]))).toMatchObject({ chunks: [{ hasRoot: false, final: false }], rejection: "" });
  const both = readJson(wireRequest([started, ended]));
  expect(both).toMatchObject({ chunks: [{ hasRoot: true, final: true }], rejection: "" });
  expect(spansOf(both).map(({ endNs }) => endNs)).toEqual([0n, 1780000000500000003n]);
});

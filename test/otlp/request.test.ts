import { describe, expect, test } from "vitest";
import { encodeSpans } from "../../src/otlp/encode.js";
import { readJsonRequest, readRequest } from "../../src/otlp/request.js";
import { decodeChunks, rawTracesOf } from "../../src/otlp/wire/decode-chunks.js";
import { InputError } from "../../src/util/errors.js";
import { otlpJson } from "../support/otlp.js";
import { nsAt, span, TRACE_ID } from "../support/spans.js";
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

const base64 = (hex) => Buffer.from(hex, "hex").toString("base64");
const readProtobuf = (bytes, options?) => readRequest(bytes, "traces", "protobuf", options);
const readSpan = (fields) => spansOf(readJson(wireRequest([wireSpan(fields)])))[0];
const OTHER_TRACE = "1".repeat(32);

describe("spellings", () => {
  const fields = { kind: 3, status: { code: 2 }, attributes: [attribute("n", { intValue: "7" })] };
  const plain = wireRequest([wireSpan(fields)], { scope: { name: "lib" } });
  const changed = (changes) => wireRequest([wireSpan({ ...fields, ...changes })], { scope: { name: "lib" } });
  const text = JSON.stringify(plain);

  test.each([
    { why: "upper-case ids", request: changed({ traceId: TRACE_ID.toUpperCase(), spanId: SPAN_ID.toUpperCase() }) },
    { why: "base64 ids", request: changed({ traceId: base64(TRACE_ID), spanId: base64(SPAN_ID) }) },
    { why: "0x ids", request: changed({ traceId: `0x${TRACE_ID}`, spanId: `0x${SPAN_ID}` }) },
    { why: "enum names", request: changed({ kind: "SPAN_KIND_CLIENT", status: { code: "STATUS_CODE_ERROR" } }) },
    { why: "short enum names", request: changed({ kind: "client", status: { code: "Error" } }) },
    { why: "enums as digits", request: changed({ kind: "3", status: { code: "2" } }) },
    { why: "intValue as a number", request: changed({ attributes: [attribute("n", { intValue: 7 })] }) },
    { why: "unknown fields", request: { ...changed({ later: { a: [1] }, constructor: 1 }), more: true } },
    { why: "nulls", request: changed({ events: null, links: null, traceState: null, flags: null }) },
    { why: "times as numbers", request: text.replace(/"(\d{19})"/g, "$1") },
    { why: "a time in halves", request: changed({ startTimeUnixNano: halves(1780000000000000001n) }) },
    { why: "snake_case keys", request: text.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`) },
    { why: "a byte-order mark", request: `\ufeff${text}` },
    {
      why: "instrumentationLibrarySpans",
      request: text.replace("scopeSpans", "instrumentationLibrarySpans").replace('"scope"', '"instrumentationLibrary"'),
    },
    {
      why: "the old key beside the new",
      request: {
        resourceSpans: plain.resourceSpans.map((group) => ({
          instrumentationLibrarySpans: group.scopeSpans,
          ...group,
        })),
      },
    },
  ])("$why yield the same span", ({ request }) => {
    expect(spansOf(readJson(request))).toEqual([
      span("lookup", [0, 0], {
        spanId: SPAN_ID,
        parent: null,
        otelKind: "client",
        status: "error",
        startNs: 1780000000000000001n,
        endNs: 1780000000500000003n,
        attributes: { n: 7 },
        scope: "lib",
      }),
    ]);
  });

  function halves(integer) {
    return { low: Number(BigInt.asIntN(32, integer)), high: Number(integer >> 32n) };
  }

  test.each([undefined, null, "", "0", "0000000000000000", "AAAAAAAAAAA=", "0x0000000000000000"])(
    "a parent of %j is no parent",
    (parentSpanId) => {
      const batch = readJson(wireRequest([wireSpan({ parentSpanId })]));
      expect(batch.chunks[0].hasRoot).toBe(true);
      expect(spansOf(batch)[0].parentSpanId).toBeNull();
    },
  );

  test("protobuf fields may come in any order, among unknown ones", () => {
    const unknown = Buffer.concat([delimited(99, "later"), Buffer.from([0xa0, 0x06, 0x01])]);
    const resource = delimited(1, delimited(1, delimited(1, "service.name"), delimited(2, delimited(1, "late"))));
    const scopeGroup = delimited(
      2,
      protobufSpan(unknown, delimited(5, "a")),
      unknown,
      delimited(1, delimited(1, "lib")),
    );
    const batch = readProtobuf(Buffer.concat([unknown, delimited(1, scopeGroup, unknown, resource)]));
    expect(batch.chunks[0].service).toBe("late");
    expect(spansOf(batch)).toMatchObject([{ name: "a", scope: "lib", resource: { "service.name": "late" } }]);
  });
});

describe("values", () => {
  test.each([
    { json: '{"intValue":123456789012345678}', value: "123456789012345678" },
    { json: '{"intValue":"-9223372036854775808"}', value: "-9223372036854775808" },
    { json: '{"intValue":"9007199254740991"}', value: 9007199254740991 },
    { json: '{"intValue":"9007199254740993"}', value: "9007199254740993" },
    { json: '{"intValue":-1}', value: -1 },
    { json: '{"intValue":18446744073709551615}', value: "18446744073709551615" },
    { json: '{"intValue":1e300}', value: 1e300 },
    { json: '{"intValue":1.5}', value: 1.5 },
    { json: '{"arrayValue":{"values":[{"intValue":123456789012345679},{}]}}', value: ["123456789012345679", null] },
    { json: '{"stringValue":"a 123456789012345678 NaN"}', value: "a 123456789012345678 NaN" },
    { json: '{"doubleValue":"NaN"}', value: "NaN" },
    { json: '{"doubleValue":NaN,"note":"\\"NaN"}', value: "NaN" },
    { json: '{"doubleValue":-Infinity}', value: "-Infinity" },
    { json: '{"doubleValue":"Infinity"}', value: "Infinity" },
    { json: '{"doubleValue":"0.25"}', value: 0.25 },
    { json: '{"bytesValue":"AP8Q"}', value: "AP8Q" },
    { json: '{"bytesValue":{"0":0,"1":255,"2":16}}', value: "AP8Q" },
    { json: '{"stringValue":"a\\u0000b"}', value: "a\0b" },
    { json: '{"stringValue":"half \\ud83d"}', value: "half \ufffd" },
    { json: '{"stringValue":"\\ufeffé😀"}', value: "\ufeffé😀" },
    { json: '{"stringValue":""}', value: "" },
    { json: '{"boolValue":false}', value: false },
    { json: '{"intValue":0}', value: 0 },
    { json: '{"arrayValue":{}}', value: [] },
    { json: '{"kvlistValue":{}}', value: {} },
    { json: "{}", value: null },
    { json: "null", value: null },
  ])("$json", ({ json, value }) => {
    const request = JSON.stringify(wireRequest([wireSpan({ attributes: [{ key: "a", value: "?" }] })]));
    expect(spansOf(readJson(request.replace('"?"', json)))[0].attributes).toEqual({ a: value });
  });

  test("__proto__ is a key like any other", () => {
    const inner = { kvlistValue: { values: [attribute("__proto__", "inner")] } };
    const { attributes } = readSpan({ attributes: [attribute("__proto__", inner)] });
    expect(JSON.stringify(attributes)).toBe('{"__proto__":{"__proto__":"inner"}}');
  });

  test("bytes that are not UTF-8 cost a character, not the batch", () => {
    const broken = Buffer.from([0x61, 0xff]);
    expect(spansOf(readProtobuf(delimited(1, delimited(2, protobufSpan(delimited(5, broken))))))[0].name).toBe(
      "a\ufffd",
    );
    const json = Buffer.from(JSON.stringify(wireRequest([wireSpan({ name: "a\xff" })])), "latin1");
    expect(spansOf(readRequest(json, "traces", "json"))[0].name).toBe("a\ufffd");
  });
});

describe("one invalid span", () => {
  const nested = (depth) => (depth === 0 ? { intValue: 1 } : { arrayValue: { values: [nested(depth - 1)] } });
  const good = wireSpan({ spanId: "1111111111111111", name: "good" });

  test.each([
    { fields: { traceId: undefined }, reason: /traceId is missing/ },
    { fields: { traceId: "0".repeat(32) }, reason: /traceId is missing or all zeros/ },
    { fields: { traceId: "abcd" }, reason: /traceId has 2 bytes, and must have 16/ },
    { fields: { spanId: "span-001" }, reason: /spanId must be 16 hex digits/ },
    { fields: { parentSpanId: TRACE_ID }, reason: /parentSpanId has 16 bytes/ },
    { fields: { startTimeUnixNano: "yesterday" }, reason: /startTimeUnixNano must be a whole number/ },
    { fields: { endTimeUnixNano: -1 }, reason: /endTimeUnixNano must be a whole number/ },
    { fields: { status: { code: "broken" } }, reason: /code must be a number or one of/ },
  ])("is named and the rest kept: $reason", ({ fields, reason }) => {
    const batch = readJson(wireRequest([good, wireSpan(fields), good]));
    expect(spansOf(batch).map(({ name }) => name)).toEqual(["good", "good"]);
    expect(batch.rejected).toBe(1);
    expect(batch.rejection).toMatch(/^span "lookup"/);
    expect(batch.rejection).toMatch(reason);
  });

  test.each([
    { why: "a field cut short", field: Buffer.from([0x4a, 0x05, 0x0a]), reason: /runs past the end/ },
    {
      why: "a time sent as a varint",
      field: Buffer.from([0x38, 0x01]),
      reason: /startTimeUnixNano has the wrong wire/,
    },
  ])("in protobuf, with $why", ({ field, reason }) => {
    const batch = readProtobuf(delimited(1, delimited(2, protobufSpan(field), protobufSpan())));
    expect(batch).toMatchObject({ rejected: 1, rejection: expect.stringMatching(reason) });
    expect(rawTracesOf(batch.chunks)).toMatchObject([{ spans: [{}], whyIncomplete: expect.stringMatching(reason) }]);
  });

  test("the depth limit is exact and adjustable, and covers resources", () => {
    const request = wireRequest([wireSpan({ attributes: [attribute("a", nested(64))] })]);
    expect(readJson(request).rejection).toBe("");
    expect(readJson(request, { maxAttributeDepth: 63 }).rejection).toMatch(/limit of 63/);
    expect(readJson(wireRequest([good, good], { resource: [attribute("a", nested(65))] })).rejected).toBe(2);
  });

  test("nesting that would overflow the stack is left out under any setting", () => {
    const depth = 20_000;
    const value = `${'{"arrayValue":{"values":['.repeat(depth)}${"]}}".repeat(depth)}`;
    const request = JSON.stringify(wireRequest([wireSpan({ attributes: [{ key: "a", value: "?" }] })]));
    expect(readJson(request.replace('"?"', value), { maxAttributeDepth: 1e6 }).rejection).toMatch(/limit of 256/);

    let bytes = Buffer.alloc(0);
    for (let level = 0; level < 5000; level++) bytes = delimited(5, delimited(1, bytes));
    const protobuf = delimited(1, delimited(2, protobufSpan(delimited(9, delimited(2, bytes)))));
    expect(readProtobuf(protobuf, { maxAttributeDepth: 1e6 }).rejection).toMatch(/limit of 256/);
  });

  test("many are counted, and a few explained", () => {
    const batch = readJson(wireRequest(Array(1000).fill({})));
    expect(batch.rejected).toBe(1000);
    expect(batch.rejection).toMatch(/^.{1,200}; and 997 more$/);
  });
});

describe("a whole request", () => {
  test.each(["", "{}", '{"resourceSpans":[]}', '{"resourceSpans":[{"scopeSpans":[{}]}]}'])("%j is empty", (body) => {
    expect(readJson(body)).toEqual({ chunks: [], rejected: 0, rejection: "" });
  });

  test.each([
    { body: '{"resourceSpans":[', encoding: "json", error: /not valid JSON/ },
    { body: "[]", encoding: "json", error: /must be an object/ },
    { body: '{"resourceSpans":{}}', encoding: "json", error: /resourceSpans must be a list/ },
    { body: '{"resourceLogs":[]}', encoding: "json", error: /Send it to \/v1\/logs/ },
    { body: '{"resourceSpans":[]}', encoding: "protobuf", error: /not an OTLP protobuf request/ },
    { body: encodeSpans([span("root", [0, 1])]).subarray(0, -3), encoding: "protobuf", error: /runs past the end/ },
  ])("is rejected: $error", ({ body, encoding, error }) => {
    const read = () => readRequest(Buffer.from(body), "traces", encoding);
    expect(read).toThrow(InputError);
    expect(read).toThrow(error);
  });

  test("is rejected where copies of its resource would fill the memory", () => {
    const spans = Array.from({ length: 300 }, (_, at) => wireSpan({ traceId: `${at + 1}`.padStart(32, "0") }));
    const request = wireRequest(spans, { resource: [attribute("large", "x".repeat(2 ** 20))] });
    expect(() => readJson(request)).toThrow(/Send smaller batches/);
  });
});

describe("chunks", () => {
  const final = { "spanjudge.final": true };
  const billing = { resource: { "service.name": "billing" } };

  test.each([
    {
      why: "the root names it",
      spans: [span("early", [1, 2], billing), span("root", [5, 9])],
      chunk: { name: "root", service: "support", hasRoot: true, final: false, startMs: Number(nsAt(1) / 1000000n) },
    },
    {
      why: "else its earliest span",
      spans: [span("late", [5, 6]), span("early", [1, 2], billing)],
      chunk: { name: "early", service: "billing", hasRoot: false, records: 2 },
    },
    {
      why: "a remote parent makes a root",
      spans: [span("entry", [1, 2], { remoteParent: true, attributes: final })],
      chunk: { hasRoot: true, final: true },
    },
    {
      why: "a true root beats that",
      spans: [span("entry", [1, 2], { remoteParent: true }), span("root", [3, 4])],
      chunk: { name: "root" },
    },
    {
      why: "only a root's own attribute makes it final",
      spans: [span("child", [1, 2], { attributes: final }), span("root", [0, 3], { attributes: { nested: final } })],
      chunk: { final: false },
    },
  ])("$why", ({ spans, chunk }) => {
    expect(readProtobuf(encodeSpans(spans)).chunks).toMatchObject([chunk]);
  });

  test("each is a request that holds one trace alone", () => {
    const spans = [span("a", [0, 1]), span("b", [0, 1], { traceId: OTHER_TRACE }), span("c", [0, 1], billing)];
    const { chunks } = readJsonRequest(otlpJson(spans));
    expect(chunks.map(({ bytes }) => spansOf(readProtobuf(bytes)))).toEqual([[spans[0], spans[2]], [spans[1]]]);
  });

  test("the judge's own spans are dropped quietly", () => {
    const batch = readProtobuf(
      encodeSpans([span("judge", [0, 1], { scope: "spanjudge.judge" }), span("root", [0, 1])]),
    );
    expect(batch).toMatchObject({ chunks: [{ records: 1, name: "root" }], rejected: 0 });
  });

  test("damaged stored bytes cause an error that names the trace", () => {
    const bytes = Buffer.from([0x0a, 0x7f]);
    expect(() => decodeChunks(TRACE_ID, [{ signal: "traces", bytes }])).toThrow(`trace ${TRACE_ID} is damaged`);
  });
});

describe("log records", () => {
  const batch = readJsonRequest(
    wireLogs([
      { body: { stringValue: "no trace" } },
      { traceId: "0".repeat(32) },
      { traceId: "abcd" },
      { traceId: TRACE_ID, observedTimeUnixNano: "7", attributes: [attribute("event.name", "from.attribute")] },
      {
        traceId: TRACE_ID,
        spanId: SPAN_ID,
        timeUnixNano: "5",
        eventName: "own",
        severityNumber: "SEVERITY_NUMBER_INFO",
      },
    ]),
  );

  test("those of a trace are kept, and only a malformed id is a rejection", () => {
    expect(batch).toMatchObject({ chunks: [{ signal: "logs", records: 2, name: "", startMs: null }], rejected: 1 });
    expect(decodeChunks(TRACE_ID, batch.chunks).logs).toMatchObject([
      { spanId: null, timeNs: 7n, eventName: "from.attribute", body: null },
      { spanId: SPAN_ID, timeNs: 5n, eventName: "own" },
    ]);
  });

  test("they make no trace by themselves", () => {
    expect(rawTracesOf(batch.chunks)).toEqual([]);
    expect(rawTracesOf([...batch.chunks, ...readJson(wireRequest([wireSpan()])).chunks])[0].logs).toHaveLength(2);
  });
});

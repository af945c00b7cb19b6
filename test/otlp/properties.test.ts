import fc from "fast-check";
import { expect, test } from "vitest";
import type { Batch } from "../../src/otlp/batch.js";
import { encodeSpans } from "../../src/otlp/encode.js";
import { readRequest } from "../../src/otlp/request.js";
import { decodeChunks } from "../../src/otlp/wire/decode-chunks.js";
import { OTEL_KINDS, SPAN_STATUSES } from "../../src/trace/raw.js";
import { InputError } from "../../src/util/errors.js";
import { otlpJson } from "../support/otlp.js";
import { redactorFor } from "../support/redactor.js";
import { span, TRACE_ID } from "../support/spans.js";
import { attribute, readJson, SPAN_ID, spansOf, wireLogs } from "./wire.js";

const text = fc.oneof(fc.string({ unit: "binary" }), fc.string({ maxLength: 300, size: "max" }));
const number = fc.oneof(fc.maxSafeInteger(), fc.double({ noNaN: true, noDefaultInfinity: true })).map((n) => n + 0);
const { map } = fc.letrec((tie) => ({
  value: fc.oneof({ maxDepth: 3 }, text, number, fc.boolean(), fc.constant(null), tie("list"), tie("map")),
  list: fc.array(tie("value"), { maxLength: 3 }),
  map: fc.dictionary(text, tie("value"), { maxKeys: 3 }),
}));
const id = (digits) => fc.bigInt(1n, 16n ** BigInt(digits) - 1n).map((n) => n.toString(16).padStart(digits, "0"));
const time = fc.bigInt(0n, 2n ** 64n - 1n);
const rawSpan = fc.record({
  traceId: fc.constantFrom(TRACE_ID, "1".repeat(32), `${"1".repeat(31)}2`),
  spanId: id(16),
  parentSpanId: fc.option(id(16)),
  remoteParent: fc.boolean(),
  name: text,
  otelKind: fc.constantFrom(...OTEL_KINDS),
  startNs: time,
  endNs: time,
  status: fc.constantFrom(...SPAN_STATUSES),
  statusMessage: text,
  attributes: map,
  droppedAttributes: fc.nat(),
  events: fc.array(fc.record({ name: text, timeNs: time, attributes: map }), { maxLength: 2 }),
  droppedEvents: fc.nat(),
  links: fc.array(fc.record({ traceId: id(32), spanId: id(16), attributes: map }), { maxLength: 2 }),
  resource: fc.oneof(fc.constant({ "service.name": "support" }), map),
  scope: fc.constantFrom("", "a", "b"),
});

const redact = redactorFor({ keys: ["secret*"], patterns: ["hunter\\d+"] });
const byTrace = (spans) => spans.toSorted((a, b) => a.traceId.localeCompare(b.traceId));

test("spans survive either encoding, and a redactor that finds nothing", () => {
  fc.assert(
    fc.property(fc.array(rawSpan, { maxLength: 8 }), (spans) => {
      const expected = byTrace(spans);
      expect(byTrace(spansOf(readRequest(encodeSpans(spans), "traces", "protobuf")))).toEqual(expected);
      expect(byTrace(spansOf(readRequest(encodeSpans(spans), "traces", "protobuf", { redact })))).toEqual(expected);
      expect(byTrace(spansOf(readJson(otlpJson(spans))))).toEqual(expected);
    }),
    { seed: 1, numRuns: 60 },
  );
});

const attributes = { "spanjudge.final": true, n: -5, share: 0.5, list: [{ secret: '{"a":"hunter2"}' }, null] };
const spans = [
  span("root", [0, 9], { attributes, events: [{ name: "e", timeNs: 1n, attributes }], remoteParent: true }),
  span("child", [1, 2], { links: [{ traceId: TRACE_ID, spanId: SPAN_ID, attributes }], scope: "other" }),
];
const logs = wireLogs([
  { traceId: TRACE_ID, spanId: SPAN_ID, timeUnixNano: "5", body: { bytesValue: "AP8Q" }, eventName: "e" },
  { traceId: TRACE_ID, flags: 1, attributes: [attribute("a", { arrayValue: { values: [{ doubleValue: 1.5 }] } })] },
]);
const mutation = fc.tuple(fc.nat(), fc.nat(2), fc.array(fc.nat(255), { maxLength: 2 }));

/** Whether the request was read. Its chunks then decode in full; else it threw an `InputError`. */
function readsCleanly(read) {
  let batch: Batch;
  try {
    batch = read();
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
  for (const chunk of batch.chunks) {
    const trace = decodeChunks(chunk.traceId, [chunk]);
    expect(trace.spans.length + trace.logs.length).toBe(chunk.records);
    for (const { spanId } of trace.spans) expect(spanId).toMatch(/^[\da-f]{16}$/);
  }
  return true;
}

test.each([
  { signal: "traces", encoding: "protobuf", body: encodeSpans(spans) },
  { signal: "logs", encoding: "protobuf", body: readJson(logs, {}, "logs").chunks[0].bytes },
  { signal: "traces", encoding: "json", body: Buffer.from(JSON.stringify(otlpJson(spans))) },
])("damaged $encoding $signal yield chunks that decode, or an InputError", ({ signal, encoding, body }) => {
  const outcomes = new Set();
  fc.assert(
    fc.property(fc.array(mutation, { minLength: 1, maxLength: 3 }), fc.boolean(), (mutations, redacting) => {
      const bytes = [...body];
      // Most changes keep the length: any other is caught at the outermost field, and tests nothing deeper.
      for (const [at, kind, insert] of mutations) bytes.splice(at % bytes.length, kind ? insert.length : 1, ...insert);
      outcomes.add(
        readsCleanly(() => readRequest(Uint8Array.from(bytes), signal, encoding, redacting ? { redact } : {})),
      );
    }),
    { seed: 2, numRuns: 2000 },
  );
  expect(outcomes).toEqual(new Set([true, false]));
});

test("any JSON value in any place yields chunks that decode, or an InputError", () => {
  const odd = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }),
    fc.constantFrom({ toString: 1 }, { low: 1e308, high: 1e308 }, "1e999"),
  );
  const outcomes = new Set();
  fc.assert(
    fc.property(fc.nat(250), odd, fc.constantFrom("traces", "logs"), (place, value, signal) => {
      let seen = 0;
      const request = signal === "logs" ? logs : otlpJson(spans);
      const json = JSON.stringify(request, (_, original) => (seen++ === place ? value : original));
      outcomes.add(readsCleanly(() => readJson(json, {}, signal)));
    }),
    { seed: 3, numRuns: 1500 },
  );
  expect(outcomes).toEqual(new Set([true, false]));
});

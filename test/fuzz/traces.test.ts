import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { normalizeTrace } from "../../src/dialects/normalize.js";
import { readRawTraces } from "../../src/formats/read-files.js";
import { readJsonRequest, readRequest } from "../../src/otlp/request.js";
import { rawTracesOf } from "../../src/otlp/wire/decode-chunks.js";
import { traceView } from "../../src/trace/view.js";
import { unwrapJson } from "../../src/util/json.js";
import { attribute, readJson, spansOf, wireLogs, wireRequest, wireSpan } from "../otlp/wire.js";
import { scratch } from "../support/cli.js";
import { otlpJson } from "../support/otlp.js";
import { redactorFor } from "../support/redactor.js";
import { TRACE_ID } from "../support/spans.js";
import { fuzz, grafted, recorded, spliced } from "./support.js";

const show = (raws) => JSON.stringify(raws.map((raw) => traceView(normalizeTrace(raw))));
const redact = redactorFor({ keys: ["*.id"], patterns: ["A-\\d+"] });
const bytes = fc.uint8Array({ maxLength: 3 });
const runs = recorded.map((body) => spansOf(readRequest(body, "traces", "protobuf")));
const nested = { kvlistValue: { values: [attribute("a", { arrayValue: { values: [{ bytesValue: "AA==" }] } })] } };
const small = wireRequest([
  wireSpan({ attributes: [attribute("n", { intValue: "1" }), attribute("m", nested)], events: [{ name: "e" }] }),
  wireSpan({ spanId: "1".repeat(16), kind: 2, flags: 1, status: { code: 2 }, links: [{ traceId: TRACE_ID }] }),
]);
const logs = wireLogs([{ traceId: TRACE_ID, timeUnixNano: "1", eventName: "gen_ai.choice", body: nested }]);
const [smallBytes, logBytes] = [small, logs].map((request) => readJsonRequest(request).chunks[0].bytes);

test("damaged protobuf requests", () =>
  fuzz(
    200,
    fc.tuple(fc.oneof(spliced(recorded, bytes), spliced([smallBytes, logBytes], bytes)), fc.boolean()),
    ([body, hide]) => {
      const read = (signal) => readRequest(body, signal, "protobuf", hide ? { redact } : {}).chunks;
      show(rawTracesOf([...read("traces"), ...read("logs")]));
    },
  ));

test("JSON requests with values of the wrong kind", () =>
  fuzz(200, grafted([small, { ...small, ...logs }, otlpJson(runs[0].slice(0, 2))]), (request) => {
    show(rawTracesOf(readJsonRequest(request, { redact }).chunks));
    show(rawTracesOf(readJson(request).chunks));
  }));

test("every dialect, with attributes of the wrong shape", () => {
  const opened = (span) => Object.fromEntries(Object.entries(span.attributes).map(([k, v]) => [k, unwrapJson(v)]));
  const inputs = runs.map((spans, at) => grafted([spans.map(opened)]).map((all) => [at, all]));
  return fuzz(60, fc.oneof(...inputs), ([at, all]) => {
    const spans = runs[at].map((span, index) => ({ ...span, attributes: { ...all[index] } }));
    show(rawTracesOf(readJsonRequest(otlpJson(spans)).chunks));
  });
});

test("trace files of every format", () => {
  const tags = [
    { key: "error", type: "bool", value: true },
    { key: "span.kind", value: "client" },
  ];
  const references = [{ refType: "CHILD_OF", traceID: "a1", spanID: "2" }];
  const span = {
    traceID: "a1",
    spanID: "1",
    operationName: "a",
    startTime: 1,
    duration: 2,
    processID: "p",
    tags,
    references,
  };
  const jaeger = {
    data: [
      { spans: [{ ...span, logs: [{ timestamp: 1, fields: tags }] }], processes: { p: { serviceName: "s", tags } } },
    ],
  };
  const documents = [jaeger, { batches: small.resourceSpans }, { trace: small }, [small, logs]];
  const framed = Buffer.concat([Buffer.from([0, 0, 0, smallBytes.length]), smallBytes]);
  const texts = documents.map((document) => JSON.stringify(document, null, 1));
  const files = [
    ...texts,
    Buffer.from(`\ufeff${texts[0]}`, "utf16le"),
    gzipSync(texts[1]),
    framed,
    smallBytes,
    logBytes,
  ];
  const file = join(scratch({}), "traces");
  return fuzz(150, fc.oneof(spliced(files, bytes), grafted(documents).map(JSON.stringify)), async (content) => {
    writeFileSync(file, content);
    show((await readRawTraces([file])).traces);
  });
});

test("a JSON request that is parsed in pieces reads as it does whole", () => {
  const padding = attribute("padding", `é"}]\\${"x".repeat(2 ** 20)}`);
  const spans = [
    wireSpan({ attributes: [padding] }),
    wireSpan({ name: "bad", kind: {} }),
    ...otlpJson(runs[0]).resourceSpans[0].scopeSpans[0].spans,
  ];
  const request = { resourceSpans: [...wireRequest(spans).resourceSpans, ...small.resourceSpans] };
  const summary = (batch) => [batch.rejection, spansOf(batch)];
  expect(summary(readJson(request))).toEqual(summary(readJsonRequest(request)));
  expect(() => readJson(JSON.stringify(request).slice(0, -9))).toThrow(/not valid JSON/);
  expect(() => readJson(JSON.stringify(request).replace('"bad"', "bad"))).toThrow(/in the object at byte \d+/);
});

test("long text deep in a JSON attribute keeps its value", () => {
  const levels = Array.from({ length: 60 });
  const text = "é".repeat(100_000);
  const deep = levels.reduce((value) => ({ arrayValue: { values: [value] } }), { stringValue: text });
  const [span] = spansOf(readJson(wireRequest([wireSpan({ attributes: [attribute("a", deep)] })])));
  expect(span.attributes.a).toEqual(levels.reduce((value) => [value], text));
});

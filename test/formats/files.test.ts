import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import { afterAll, describe, expect, test, vi } from "vitest";
import { readRawTraces } from "../../src/formats/read-files.js";
import { encodeSpans } from "../../src/otlp/encode.js";
import { readJsonRequest } from "../../src/otlp/request.js";
import { InputError } from "../../src/util/errors.js";
import { delimited, wireLogs, wireRequest, wireSpan } from "../otlp/wire.js";
import { otlpJson } from "../support/otlp.js";
import { idOf, nsAt, span, TRACE_ID } from "../support/spans.js";

const root = mkdtempSync(join(tmpdir(), "spanjudge-files-"));
afterAll(() => rmSync(root, { recursive: true }));

function folderOf(files) {
  const folder = mkdtempSync(join(root, "case-"));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}
const read = (content) => readRawTraces([join(folderOf({ dump: content }), "dump")]);

const spans = [
  span("root", [0, 9], { otelKind: "server", attributes: { text: 'é "}\\', id: "123456789012345678", share: 0.5 } }),
  span("child", [1, 2], {
    status: "error",
    statusMessage: "timed out",
    droppedAttributes: 2,
    events: [{ name: "exception", timeNs: nsAt(2), attributes: { escaped: true } }],
    links: [{ traceId: TRACE_ID, spanId: "00000000000000ab", attributes: {} }],
  }),
];
const whole = otlpJson(spans);
const halves = spans.map((one) => otlpJson([one]));
const lines = halves.map((half) => JSON.stringify(half));
const pretty = (value) => JSON.stringify(value, null, 2);
const prefixed = (bytes) => {
  const length = Buffer.alloc(4);
  length.writeUInt32BE(bytes.length);
  return Buffer.concat([length, bytes]);
};

const tag = (key, value, type = "string") => ({ key, type, value });
const reference = (refType, spanID) => ({ refType, traceID: TRACE_ID, spanID });
const jaegerSpan = (name, from, to, fields) => ({
  traceID: TRACE_ID.replace(/^0/, ""),
  spanID: idOf(name),
  operationName: name,
  startTime: Number(nsAt(from) / 1000n),
  duration: (to - from) * 1000,
  processID: "p1",
  ...fields,
});
const scope = tag("otel.scope.name", "test");
const jaeger = {
  traceID: TRACE_ID,
  processes: { p1: { serviceName: "support", tags: [] } },
  spans: [
    jaegerSpan("root", 0, 9, {
      tags: [
        scope,
        tag("span.kind", "server"),
        tag("text", 'é "}\\'),
        tag("id", "123456789012345678", "int64"),
        tag("share", 0.5, "float64"),
      ],
    }),
    jaegerSpan("child", 1, 2, {
      references: [reference("FOLLOWS_FROM", "ab"), reference("CHILD_OF", idOf("root"))],
      tags: [
        scope,
        tag("span.kind", "internal"),
        tag("error", true, "bool"),
        tag("otel.status_description", "timed out"),
        tag("otel.dropped_attributes_count", 2, "int64"),
      ],
      logs: [{ timestamp: Number(nsAt(2) / 1000n), fields: [tag("event", "exception"), tag("escaped", true, "bool")] }],
    }),
  ],
};

const logs = wireLogs([{ traceId: TRACE_ID, timeUnixNano: "1", body: { stringValue: "said" } }]);
const protobufLogs = readJsonRequest(logs).chunks[0].bytes;
const protobufMetrics = delimited(1, delimited(2, delimited(2, delimited(1, "requests"), delimited(7))));

describe.each([
  { packing: "plain", pack: (content) => content },
  { packing: "gzipped", pack: gzipSync },
])("$packing", ({ pack }) => {
  test.each([
    { format: "OTLP JSON", content: JSON.stringify(whole) },
    { format: "JSON after a blank line", content: `\n${pretty(whole)}` },
    { format: "an array of requests", content: pretty(halves) },
    { format: "JSON Lines", content: `${lines.join("\r\n\r\n")}\r\n` },
    { format: "JSON Lines with metrics", content: [lines[0], '{"resourceMetrics":[]}', "{}", lines[1]].join("\n") },
    { format: "joined files with marks", content: halves.map((half) => `\ufeff${pretty(half)}`).join("") },
    { format: "UTF-16LE", content: Buffer.from(`\n${pretty(whole)}`, "utf16le") },
    { format: "UTF-16BE", content: Buffer.from(pretty(whole), "utf16le").swap16() },
    { format: "Tempo", content: pretty({ batches: whole.resourceSpans }) },
    { format: "Tempo v2", content: pretty({ trace: whole, metrics: {} }) },
    { format: "Jaeger", content: pretty({ data: [jaeger], errors: null }).replace(/"(\d{18})"/, "$1") },
    { format: "one Jaeger trace", content: pretty(jaeger) },
    { format: "Jaeger v3", content: pretty({ result: whole }) },
    { format: "protobuf", content: encodeSpans(spans) },
    { format: "joined protobuf", content: Buffer.concat(spans.map((one) => encodeSpans([one]))) },
    {
      format: "length-prefixed protobuf",
      content: Buffer.concat(
        [Buffer.alloc(0), protobufMetrics, ...spans.map((one) => encodeSpans([one]))].map(prefixed),
      ),
    },
  ])("$format yields the same spans", async ({ content }) => {
    expect(await read(pack(content))).toEqual({ traces: [{ traceId: TRACE_ID, spans, logs: [] }], warnings: [] });
  });

  test.each([
    { format: "JSON", content: pretty(logs) },
    { format: "protobuf", content: protobufLogs },
    { format: "length-prefixed", content: prefixed(protobufLogs) },
  ])("$format logs join the spans of another file", async ({ content }) => {
    const folder = folderOf({ a: pack(content), b: pretty(whole) });
    const { traces } = await readRawTraces([join(folder, "a"), join(folder, "b")]);
    expect(traces).toMatchObject([{ spans, logs: [{ body: "said" }] }]);
  });
});

test("protobuf that opens like JSON after a blank line is protobuf", async () => {
  const requests = Array.from({ length: 99 }, (_, length) => span("x".repeat(length), [0, 1], { resource: {} }));
  const bytes = requests.map((one) => encodeSpans([one])).find((request) => request[1] === 0x7b);
  expect(bytes.toString("latin1", 0, 3)).toBe("\n{\n");
  expect((await read(bytes)).traces).toHaveLength(1);
});

test("- is standard input", async () => {
  const stdin = vi.spyOn(process, "stdin", "get").mockReturnValue(Readable.from([gzipSync(lines.join("\n"))]));
  const { traces } = await readRawTraces(["-"]).finally(() => stdin.mockRestore());
  expect(traces[0].spans).toEqual(spans);
});

const BROKEN = [
  {
    why: "a line cut in a string",
    content: `${lines[0]}\n${lines[1].slice(0, 30)}\n${lines[0]}`,
    error: /dump:2: .*cut short/,
  },
  {
    why: "a line cut after a bracket",
    content: `{"resourceSpans":[\n${lines[0]}\n${lines[0]}`,
    error: /dump:1: .*cut short/,
  },
  { why: "a bad token", content: '{\n"resourceSpans": [\n\n  oops\n]}', error: /dump:4: .*unexpected "o"/ },
  { why: "a missing comma", content: `[\n${lines[0]}\n${lines[1]}]`, error: /dump:3: .*unexpected "\{"/ },
  { why: "an open array", content: `[${lines[0]},`, error: /dump:1: .*cut short/ },
  { why: "a stray line", content: `${lines[0]}\nexporter stopped\n`, error: /dump:2: not valid JSON/ },
  { why: "a stray object", content: `{"level":"info"}\n${lines[0]}`, error: /dump:1: this object holds no spans/ },
  {
    why: "a wrong shape",
    content: `${lines[0]}\n{"resourceSpans":3}`,
    error: /dump:2: .*resourceSpans must be a list/,
  },
  { why: "Latin-1", content: Buffer.from(`\n${lines[0]}`, "latin1"), error: /dump:2: .*not UTF-8/ },
  { why: "cut protobuf", content: encodeSpans(spans).subarray(0, -9), error: /dump: .*near byte \d+/ },
  {
    why: "a cut frame",
    content: prefixed(encodeSpans(spans)).subarray(0, -9),
    error: /dump, request at byte 0: .*cut/,
  },
  { why: "cut gzip", content: gzipSync(lines[0]).subarray(0, 40), error: /dump: its gzip data is damaged/ },
  { why: "zstd", content: Buffer.from("28b52ffd00", "hex"), error: /dump: zstd/ },
];

test.each(BROKEN)("$why is an error with its place, in a folder too", async ({ content, error }) => {
  await expect(read(content)).rejects.toThrow(error);
  const inFolder = readRawTraces([folderOf({ dump: content })]);
  await expect(inFolder).rejects.toThrow(error);
  await expect(inFolder).rejects.toThrow(InputError);
});

test.each([
  { what: "a licence", content: "\n  MIT License\n" },
  { what: "prose that quotes a request", content: `Send this:\n${lines[0]}` },
  { what: "a manifest", content: pretty([{ file: "a.json", traces: [{ traceId: TRACE_ID }] }]) },
  { what: "settings with comments", content: '{\n// strict\n"a": 1}' },
  { what: "other data", content: pretty({ data: [{ id: 1 }], batches: 3 }) },
  { what: "an image", content: Buffer.from("89504e470d0a1a0a0000000d", "hex") },
  { what: "protobuf metrics", content: protobufMetrics },
])("$what is rejected by name, and skipped in a folder", async ({ content }) => {
  await expect(read(content)).rejects.toThrow(/dump.*A trace file holds OTLP/);
  const { traces, warnings } = await readRawTraces([folderOf({ dump: content, good: pretty(whole) })]);
  expect(traces).toHaveLength(1);
  expect(warnings).toEqual([expect.stringMatching(/dump: skipped, because it/)]);
});

test("a folder is read in name order, to any depth, without hidden files or circles", async () => {
  const folder = folderOf({ b: lines[1], "a/deep/x": lines[0], ".git/x": lines[0], empty: "" });
  symlinkSync(folder, join(folder, "a", "up"), "junction");
  const { traces, warnings } = await readRawTraces([folder]);
  expect(traces[0].spans).toEqual(spans);
  expect(warnings).toEqual([`${join(folder, "empty")}: skipped, because it is empty.`]);
});

test.each([
  { format: "OTLP", content: `${lines[0]}\n${JSON.stringify(wireRequest([wireSpan({ name: "bad", spanId: "" })]))}` },
  {
    format: "Jaeger",
    content: `\n${pretty({ ...jaeger, spans: [jaeger.spans[0], jaegerSpan("bad", 0, 1, { duration: {} })] })}`,
  },
])("a warning names an invalid $format span and its place", async ({ content }) => {
  const { traces, warnings } = await read(content);
  expect(traces[0].spans).toEqual([spans[0]]);
  expect(warnings).toEqual([expect.stringMatching(/dump:2: left out span "bad"/)]);
});

test("a missing path is named", async () => {
  await expect(readRawTraces([join(root, "absent")])).rejects.toThrow(/absent: there is no such file/);
});

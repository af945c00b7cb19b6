import { gzipSync } from "node:zlib";
import { Client, credentials, status as grpc } from "@grpc/grpc-js";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { Writer } from "../../src/otlp/wire/protobuf.js";
import { attribute, delimited, protobufSpan, wireRequest, wireSpan } from "../otlp/wire.js";
import { otlpJson } from "../support/otlp.js";
import { REFUND_RULE, refundRun } from "../support/refunds.js";
import { startService, until } from "../support/service.js";
import { span } from "../support/spans.js";

const OVER = 32 * 2 ** 20 + 1;
const UNDER = 30_000_000;
const EXPORT = "/opentelemetry.proto.collector.trace.v1.TraceService/Export";

let service;
let address;
beforeAll(async () => {
  const options = { env: { SPANJUDGE_GRPC_PORT: "0" }, nodeArgs: ["--max-old-space-size=256"] };
  service = await startService({ rules: [REFUND_RULE] }, options);
  address = `127.0.0.1:${await until(() => /gRPC is on port (\d+)/.exec(service.output.stdout)?.[1])}`;
});
afterAll(() => service.stop());
afterEach(() => service.get("/status"));

async function overHttp(body, headers = {}) {
  const response = await fetch(`${service.url}/v1/traces`, {
    method: "POST",
    headers: { "content-type": "application/x-protobuf", ...headers },
    body,
    duplex: "half",
  });
  return { status: response.status, text: await response.text() };
}
const asJson = (text) => overHttp(text, { "content-type": "application/json" });

function overGrpc(body, options = {}) {
  const client = new Client(address, credentials.createInsecure(), options);
  return new Promise((resolve) =>
    client.makeUnaryRequest(
      EXPORT,
      (sent) => sent,
      String,
      body,
      (error, reply) => resolve({ status: error?.code ?? grpc.OK, text: error?.details ?? reply }),
    ),
  ).finally(() => client.close());
}

const answer = (status, text) => ({ status, text: expect.stringMatching(text) });
const many = (count, make) => Array.from({ length: count }, (_, at) => make(at));
const filled = (...bytes) => Buffer.alloc(UNDER, Buffer.from(bytes));
const requestOf = (records) => delimited(1, delimited(2, records));
const withValue = (value) => requestOf(protobufSpan(delimited(9, delimited(1, "a"), delimited(2, value))));

/** Bare spans, numbered in their trace ids or in their span ids. */
function numbered(count, idAt) {
  const one = protobufSpan();
  const records = Buffer.alloc(count * one.length, one);
  for (let at = 0; at < count; at++) records.writeUInt32BE(at, at * one.length + idAt);
  return requestOf(records);
}
const [TRACE_ID_AT, SPAN_ID_AT] = [4, 22];

/** Lists in lists, built from the inside out. */
function nestedValue(levels) {
  const heads = [];
  for (let size = 0; heads.length < 2 * levels; size += heads.at(-1).length) {
    heads.push(
      new Writer(8)
        .varint(heads.length % 2 ? 0x2a : 0x0a)
        .varint(size)
        .finish(),
    );
  }
  return Buffer.concat(heads.reverse());
}

test("a body over the size limit is refused however it comes", async () => {
  const body = Buffer.alloc(OVER);
  const bomb = Buffer.concat(Array(32).fill(gzipSync(body)));
  const tooLarge = /request_bytes/;
  expect(await overHttp(body)).toEqual(answer(413, tooLarge));
  expect(await overHttp(new Blob([body]).stream())).toEqual(answer(413, tooLarge));
  expect(await overHttp(bomb, { "content-encoding": "gzip" })).toEqual(answer(413, tooLarge));
  expect(await overGrpc(body)).toEqual(answer(grpc.RESOURCE_EXHAUSTED, tooLarge));
  expect(await overGrpc(body, { "grpc.default_compression_algorithm": 2 })).toEqual(
    answer(grpc.RESOURCE_EXHAUSTED, tooLarge),
  );
});

test.each([64, 65, 100_000])("an attribute nested %i deep", async (levels) => {
  const said = levels > 64 ? /deeper than the limit of 64/ : /^(\{\})?$/;
  const value = `${'{"arrayValue":{"values":['.repeat(levels)}${"]}}".repeat(levels)}`;
  const json = JSON.stringify(wireRequest([wireSpan({ attributes: [attribute("a", 0)] })])).replace(":0", `:${value}`);
  expect(await asJson(json)).toEqual(answer(200, said));
  expect(await overHttp(withValue(nestedValue(levels)))).toEqual(answer(200, said));
  expect(await overGrpc(withValue(nestedValue(levels)))).toEqual(answer(grpc.OK, said));
});

test.each([
  { why: "empty resources", body: () => filled(0x0a, 0) },
  { why: "empty spans", body: () => requestOf(filled(0x12, 0)) },
  { why: "empty attributes", body: () => requestOf(protobufSpan(filled(0x4a, 0))) },
  { why: "empty resource attributes", body: () => delimited(1, delimited(1, filled(0x0a, 0))) },
  { why: "empty events", body: () => requestOf(protobufSpan(filled(0x5a, 0))) },
  { why: "empty list items", body: () => withValue(delimited(5, filled(0x0a, 0))) },
  { why: "traces of one span", body: () => numbered(300_000, TRACE_ID_AT) },
])("protobuf full of $why is refused", async ({ body }) => {
  const bytes = body();
  expect(await overHttp(bytes)).toEqual(answer(413, /smaller batches/));
  expect(await overGrpc(bytes)).toEqual(answer(grpc.RESOURCE_EXHAUSTED, /smaller batches/));
});

const repeated = (text) => text.repeat(UNDER / text.length);
const inSpans = (text) => `{"resourceSpans":[{"scopeSpans":[{"spans":[${text}]}]}]}`;

test.each([
  { why: "empty lists", body: () => `[${repeated("[],")}0]` },
  { why: "open brackets", body: () => repeated("[") },
  { why: "empty spans", body: () => inSpans(`${repeated("{},")}{}`) },
  { why: "empty attributes", body: () => inSpans(`{"attributes":[${repeated("{},")}{}]}`) },
])("JSON full of $why is refused", async ({ body }) => {
  const text = body();
  expect(await asJson(text)).toEqual(answer(413, /too many JSON values/));
  expect((await service.api("POST", "/evaluate", text)).status).toBe(413);
});

test.each([
  { why: "bare NaNs", value: () => repeated("NaN "), said: answer(400, /not valid JSON/) },
  {
    why: "text given as a Buffer",
    value: () => `{"bytesValue":{"data":"${repeated("a")}"}}`,
    said: answer(200, /base64/),
  },
])("a JSON attribute full of $why is refused", async ({ value, said }) => {
  expect(await asJson(inSpans(`{"attributes":[{"key":"a","value":${value()}}]}`))).toEqual(said);
});

test("a request of nothing but invalid spans is refused whole", async () => {
  expect(await asJson(inSpans(`${"0,".repeat(200_000)}0`))).toEqual(answer(400, /records are invalid/));
});

const wrapped = (levels, wrap, core) => many(levels, () => 0).reduce(wrap, core);
const having = (query) => ({ HasMatchingSpan: { query } });
const filter = (test) => having({ where: { path: `$.attributes[?(${test})]`, exists: true } });
const matching = (name_matches_regex) => having({ name_matches_regex });

test.each([
  { why: "a query 33 deep", check: having(wrapped(32, (not_) => ({ not_ }), {})), error: /more than 32 levels/ },
  { why: "checks 1,000 deep", check: wrapped(1000, (Not) => ({ Not }), "NoLoops"), error: /nests deeper/ },
  {
    why: "an error 60 checks down",
    check: wrapped(60, (one) => ({ Not: { All: [one] } }), "Nope"),
    error: /Unknown check/,
  },
  { why: "50,000 checks", check: { All: many(50_000, () => "NoLoops") }, error: /too many values/ },
  { why: "9,000 unknown checks", check: { All: many(9000, (at) => `Nope${at}`) }, error: /Unknown check/ },
  { why: "50,000 queries", when: { or_: many(50_000, () => ({ a: 1 })) }, error: /too many values/ },
  {
    why: "50,000 unknown keys",
    ...Object.fromEntries(many(50_000, (at) => [`key${at}`, 1])),
    error: /too many values/,
  },
  { why: "a long regex", check: matching("(a|b)".repeat(1e6)), error: /Shorten it/ },
  { why: "a regex that unfolds", check: matching(`(${"a".repeat(1300)}){1000}`), error: /Shorten it/ },
  { why: "many large regexes", check: { All: many(1000, () => matching("(abcdefgh){1000}")) }, error: /Use fewer/ },
  { why: "a back-reference", check: matching("(a+)+\\1"), error: /linear time/ },
  {
    why: "code in a filter",
    check: filter("@.constructor.constructor('process.exit(1)')()"),
    error: /only comparisons/,
  },
  { why: "code in an expression", check: { Expression: "process.exit(1)" }, error: /process|exit/ },
  { why: "a URL as an endpoint", check: { Remote: { endpoint: "http://judge.invalid" } }, error: /endpoint/ },
  {
    why: "a model's URL",
    check: { LLMJudge: { rubric: "a", base_url: "http://judge.invalid" } },
    error: /key \W+base_url/,
  },
  {
    why: "an environment variable",
    check: { LLMJudge: { rubric: "a", api_key_env: "A" } },
    error: /key \W+api_key_env/,
  },
  { why: "a file in a prompt", check: { LLMJudge: { prompt: "{% include 'spanjudge.json' %}" } }, error: /include/ },
  { why: "a file as a template", check: { LLMJudge: { template: "../package" } }, error: /template/ },
  { why: "a plugin", plugins: ["./plugin.js"], error: /key \W+plugins/ },
])("a rule with $why is refused", async ({ why, error, ...rule }) => {
  const { status, body } = await service.api("POST", "/rules", { name: "a", check: "NoLoops", ...rule });
  expect({ status, text: JSON.stringify(body.detail) }).toEqual(answer(400, error));
});

test.each([
  {
    why: "an alias bomb",
    yaml: `a0: &a0 x\n${many(60, (at) => `a${at + 1}: &a${at + 1} [*a${at}, *a${at}]`).join("\n")}`,
    error: /repeat too much/,
  },
  { why: "20,000 keys", yaml: many(20_000, (at) => `k${at}: 1`).join("\n"), error: /too many values/ },
  { why: "open brackets", yaml: "[".repeat(250_000), error: /not valid YAML|nests deeper/ },
])("YAML with $why is refused", async ({ yaml, error }) => {
  const { status, body } = await service.api("POST", "/rules", yaml, { "content-type": "application/yaml" });
  expect({ status, text: body.detail }).toEqual(answer(400, error));
});

test("a regex that would backtrack for ever gives its verdict", async () => {
  const otlp = otlpJson([span("root", [0, 1], { name: `${"a".repeat(50_000)}!` })]);
  const { body } = await service.api("POST", "/evaluate", { otlp, check: matching("(a+)+$") });
  expect(body.status).toBe("fail");
});

test("spans past a trace's limit are refused", async () => {
  expect(await overHttp(numbered(100_001, SPAN_ID_AT))).toEqual(answer(200, /100,?000/));
  expect(await overGrpc(numbered(100_001, SPAN_ID_AT))).toEqual(answer(grpc.OK, /100,?000/));
});

test("after all that, a trace is scored", async () => {
  const spans = refundRun(true);
  await service.send(spans);
  expect(await service.scoresOf(spans[0].traceId)).toMatchObject([{ status: "pass" }]);
});

import { request } from "node:http";
import { deflateSync, gzipSync } from "node:zlib";
import protobuf from "protobufjs";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { encodeSpans } from "../../../src/otlp/encode.js";
import { otlpJson } from "../../support/otlp.js";
import { asTrace, REFUND_RULE, refundRun } from "../../support/refunds.js";
import { startService, until } from "../../support/service.js";
import { span } from "../../support/spans.js";

const [JSON_TYPE, PROTOBUF] = ["application/json", "application/x-protobuf"];
const { root } = protobuf.parse(`syntax = "proto3";
  message Status { int32 code = 1; string message = 2; }
  message Partial { int64 rejected = 1; string message = 2; }
  message Reply { Partial partial = 1; }`);
const decoded = (type, bytes) => root.lookupType(type).toObject(root.lookupType(type).decode(bytes), { longs: Number });

let service;
beforeAll(async () => {
  service = await startService({ rules: [REFUND_RULE], limits: { request_bytes: 100_000, spans_per_trace: 20 } });
});
afterAll(() => service.stop());

/** Sent chunked, with no Content-Length, as the JS exporter does. */
const post = (path, headers, body, method = "POST") =>
  new Promise((resolve, reject) => {
    const outgoing = request(`${service.url}${path}`, { method, headers }, async (response) => {
      resolve({
        status: response.statusCode,
        type: response.headers["content-type"],
        body: Buffer.concat(await response.toArray()),
      });
    }).on("error", reject);
    if (body) outgoing.write(body);
    outgoing.end();
  });

const asJson = (spans) => JSON.stringify(otlpJson(spans));

test.each(
  [
    { type: PROTOBUF, encode: encodeSpans, reply: "" },
    { type: `${JSON_TYPE}; charset=utf-8`, encode: asJson, reply: "{}" },
  ].flatMap((format) =>
    Object.entries({ identity: (bytes) => bytes, gzip: gzipSync, deflate: deflateSync, zlib: deflateSync }).map(
      ([packing, pack]) => ({
        ...format,
        packing,
        pack,
      }),
    ),
  ),
)("takes $type packed with $packing", async ({ type, encode, reply, packing, pack }) => {
  const spans = refundRun(true);
  const response = await post("/v1/traces", { "content-type": type, "content-encoding": packing }, pack(encode(spans)));
  expect({ ...response, body: response.body.toString() }).toEqual({
    status: 200,
    type: type.split(";")[0],
    body: reply,
  });
  expect(await service.scoresOf(spans[0].traceId)).toMatchObject([{ status: "pass" }]);
});

test.each([
  { why: "broken JSON", type: JSON_TYPE, body: "{", status: 400, message: /JSON/ },
  { why: "broken protobuf", type: PROTOBUF, body: Buffer.from([10, 200, 1, 1]), status: 400, message: /protobuf/i },
  {
    why: "a body that is not gzip",
    type: PROTOBUF,
    packing: "gzip",
    body: "plain",
    status: 400,
    message: /Content-Encoding/,
  },
  { why: "an unknown packing", type: JSON_TYPE, packing: "lz4", body: "{}", status: 415, message: /Use gzip/ },
  {
    why: "an unknown type",
    type: "text/plain",
    body: "{}",
    status: 415,
    message: /application\/x-protobuf or application\/json/,
  },
  {
    why: "a body that inflates past the limit",
    type: PROTOBUF,
    packing: "gzip",
    body: gzipSync(Buffer.alloc(5e6)),
    status: 413,
    message: /limits.request_bytes/,
  },
  { why: "GET", type: JSON_TYPE, method: "GET", status: 405, message: /POST/ },
])(
  "permanently rejects $why, in the request's encoding",
  async ({ type, packing = "identity", body, method, status, message }) => {
    const response = await post("/v1/traces", { "content-type": type, "content-encoding": packing }, body, method);
    expect(response).toMatchObject({ status, type: type === PROTOBUF ? PROTOBUF : JSON_TYPE });
    const problem = type === PROTOBUF ? decoded("Status", response.body) : JSON.parse(response.body);
    expect(problem.message).toMatch(message);
  },
);

test.each([
  { path: "/v1/traces/v1/traces", type: PROTOBUF, right: "/v1/traces" },
  { path: "/v1/traces/v1/logs", type: JSON_TYPE, right: "/v1/logs" },
  { path: "/", type: JSON_TYPE, right: "/v1/traces" },
])("exports to $path log one warning that names $right", async ({ path, type, right }) => {
  const own = await startService();
  onTestFinished(() => own.stop());
  const statusOf = async (to, contentType) =>
    (await fetch(own.url + to, { method: "POST", headers: { "content-type": contentType }, body: "{}" })).status;
  // An ordinary 404 neither warns nor suppresses the warning.
  expect(await statusOf("/nothing", JSON_TYPE)).toBe(404);
  expect([await statusOf(path, type), await statusOf(path, type)]).toEqual([404, 404]);
  // This warning comes last, so the log is complete once it appears.
  await statusOf("/v1/traces", "text/plain");
  await until(() => own.output.stderr.includes("unsupported_media_type"));
  const lines = own.output.stderr.split("\n").filter((line) => line.includes("not_found"));
  expect(lines).toEqual([expect.stringContaining(`Send it to ${right}.`)]);
});

test("keeps the rest of a batch that holds an invalid span", async () => {
  const spans = refundRun(true);
  const reply = await service.send([...spans, { ...spans[0], spanId: "0000000000000000" }]);
  expect(decoded("Reply", reply).partial).toMatchObject({ rejected: 1, message: expect.stringMatching(/span/i) });
  expect((await service.get(`/traces/${spans[0].traceId}`)).span_count).toBe(5);
});

test("a span rejected before the rest of its trace arrives leaves it incomplete", async () => {
  const spans = refundRun(true);
  await service.send([{ ...spans[1], spanId: "0000000000000000" }]);
  await service.send(spans.filter(({ name }) => !name.includes("lookup")));
  expect(await service.scoresOf(spans[0].traceId)).toMatchObject([
    { status: "inconclusive", reason: expect.stringContaining("a span was rejected on arrival: spanId is missing") },
  ]);
});

test("the sender is told about an attribute that was left out", async () => {
  const spans = refundRun(true, { attributes: { fee: 0.5 } });
  const { body } = await post("/v1/traces", { "content-type": JSON_TYPE }, asJson(spans).replace(":0.5", ':"n/a"'));
  expect(JSON.parse(body).partialSuccess).toEqual({
    rejectedSpans: "0",
    errorMessage: expect.stringMatching(/^part of span/),
  });
  expect((await service.get(`/traces/${spans[0].traceId}`)).span_count).toBe(5);
});

test("a trace that lost spans to the limit is incomplete, so absence proves nothing", async () => {
  const spans = refundRun(true);
  const { traceId } = spans[0];
  await service.send(spans.filter(({ name }) => !name.includes("lookup")));
  const filler = asTrace(
    Array.from({ length: 20 }, (_, index) => span(`filler ${index}`, [1, 2])),
    { traceId },
  );
  const reply = await service.send([spans[1], ...filler]);
  expect(decoded("Reply", reply).partial).toMatchObject({
    rejected: 21,
    message: expect.stringMatching(/spans_per_trace/),
  });
  expect(await service.scoresOf(traceId)).toMatchObject([{ status: "inconclusive" }]);
});

test("awkward text is stored, scored and read back", async () => {
  const text = "nul \0 half \ud83d <b>";
  const spans = refundRun(true, {
    service: text,
    attributes: { "gen_ai.conversation.id": text, ["__proto__"]: "own" },
  });
  expect((await post("/v1/traces", { "content-type": JSON_TYPE }, asJson(spans))).status).toBe(200);
  const trace = await service.get(`/traces/${spans[0].traceId}?wait=30`);
  expect(trace.scores).toMatchObject([{ status: "pass" }]);
  expect(trace.spans[0].service).toMatch(/^nul \0 half . <b>$/);
  expect(Object.entries(trace.spans[0].attributes)).toContainEqual(["__proto__", "own"]);
});

test.each(["traces", "logs", "metrics"])("an empty export of %s succeeds", async (signal) => {
  expect((await post(`/v1/${signal}`, { "content-type": PROTOBUF })).status).toBe(200);
  expect((await post(`/v1/${signal}`, { "content-type": JSON_TYPE }, "{}")).body.toString()).toBe("{}");
});

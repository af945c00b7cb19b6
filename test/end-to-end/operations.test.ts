import { request } from "node:http";
import { connect } from "node:http2";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, expect, test } from "vitest";
import { encodeSpans } from "../../src/otlp/encode.js";
import { connect as connectDatabase } from "../../src/store/store.js";
import { REFUND_RULE, refundRun } from "../support/refunds.js";
import { startService, until } from "../support/service.js";

const KEY = "the-full-key-0123";
const headers = { authorization: `Bearer ${KEY}`, "content-type": "application/x-protobuf" };
const limits = { request_bytes: 2_000_000, buffered_bytes: 100_000, pending_traces: 3, request_seconds: 3 };
let service;
beforeAll(async () => {
  service = await startService(
    { rules: [REFUND_RULE], limits, retention_days: 0.0001 },
    { env: { SPANJUDGE_API_KEY: KEY, SPANJUDGE_GRPC_PORT: "0" } },
  );
});
afterAll(() => service.stop());

const post = (body, more = {}) =>
  fetch(`${service.url}/v1/traces`, { method: "POST", headers: { ...headers, ...more }, body });
const bigRun = (bytes) => encodeSpans(refundRun(true, { attributes: { note: "x".repeat(bytes) } }));

async function metric(name) {
  const lines = (await (await fetch(`${service.url}/metrics`, { headers })).text()).split("\n");
  return Number(lines.find((line) => line.startsWith(`spanjudge_${name} `))?.split(" ")[1]);
}

/** Sends all of a chunked body but its end, and waits until the service holds it. */
async function begin(body) {
  const sending = request(`${service.url}/v1/traces`, { method: "POST", headers }).on("error", () => {});
  const answer = new Promise((resolve) => sending.on("response", (response) => resolve(response.resume().statusCode)));
  sending.write(body);
  await until(async () => (await metric("buffered_bytes")) === body.length);
  return { sending, answer };
}

/** Gives the call's status, or HTTP's where that is not 200. */
async function grpc(message, { packed = false, length = message.length, end = true, method = "Export", more } = {}) {
  const port = await until(() => /gRPC is on port (\d+)/.exec(service.output.stdout)?.[1]);
  const session = connect(`http://127.0.0.1:${port}`);
  const call = session.request({
    ...headers,
    ":method": "POST",
    ":path": `/opentelemetry.proto.collector.trace.v1.TraceService/${method}`,
    "content-type": "application/grpc",
    "grpc-encoding": "gzip",
    ...more,
  });
  const prefix = Buffer.from([Number(packed), 0, 0, 0, 0]);
  prefix.writeUInt32BE(length, 1);
  call
    .on("error", () => {})
    .resume()
    [end ? "end" : "write"](Buffer.concat([prefix, message]));
  const status = await new Promise((resolve) => {
    for (const event of ["response", "trailers"])
      call.on(
        event,
        (given) => given["grpc-status"] && resolve(given[":status"] > 200 ? given[":status"] : given["grpc-status"]),
      );
  });
  session.destroy();
  return Number(status);
}

test("metrics need a key, and count what arrives", async () => {
  expect((await fetch(`${service.url}/metrics`, { headers: { authorization: `Bearer ${KEY}x` } })).status).toBe(401);
  await service.send(refundRun(false));
  await service.idle();
  expect(await metric("spans_received_total")).toBe(5);
  expect(await metric('refusals_total{reason="unauthorized"}')).toBe(1);
  expect(await metric("queue_age_seconds")).toBe(0);
});

test("deletes by id and by user, and never without a filter", async () => {
  const [one, two] = [refundRun(true), refundRun(true, { attributes: { "user.id": "ann" } })];
  await service.send([...one, ...two]);
  const answers = [];
  for (const path of ["", "?user_id=", `/${one[0].traceId}`, `/${one[0].traceId}`, "?user_id=ann"]) {
    const { status, body } = await service.api("DELETE", `/traces${path}`);
    answers.push(body.deleted ?? status);
  }
  expect(answers).toEqual([400, 400, 1, 404, 1]);
});

test("a large request goes alone, and holds others off until it ends", async () => {
  const { sending, answer } = await begin(bigRun(90_000));
  const packed = gzipSync(bigRun(50_000));
  const refused = await post(packed, { "content-encoding": "gzip" });
  expect([refused.status, refused.headers.get("retry-after")]).toEqual([503, "1"]);
  expect(await grpc(packed, { packed: true })).toBe(14);
  sending.end();
  expect(await answer).toBe(200);
  expect((await post(bigRun(1_900_000))).status).toBe(200);
  expect(await grpc(bigRun(1_900_000))).toBe(0);
});

test("a sender that stalls or leaves gives its room back", async () => {
  (await begin(bigRun(1000))).sending.destroy();
  await until(async () => (await metric("buffered_bytes")) === 0);
  const { sending, answer } = await begin(bigRun(1000));
  expect(await Promise.all([answer, grpc(Buffer.alloc(9), { length: 99, end: false })])).toEqual([503, 14]);
  sending.destroy();
  expect(await metric("buffered_bytes")).toBe(0);
});

test.each([
  { why: "an empty message", message: Buffer.alloc(0), status: 0 },
  { why: "a message cut short", message: bigRun(9), length: 99_999, status: 3 },
  { why: "a message that is not gzip", message: bigRun(9), packed: true, status: 3 },
  { why: "an announced size over the limit", message: Buffer.alloc(9), length: 3e6, end: false, status: 8 },
  { why: "a message that inflates past the limit", message: gzipSync(Buffer.alloc(9e6)), packed: true, status: 8 },
  { why: "another method", message: bigRun(9), method: "Import", status: 12 },
  { why: "an unknown compression", message: bigRun(9), packed: true, more: { "grpc-encoding": "lz4" }, status: 12 },
  { why: "OTLP/HTTP", message: bigRun(9), more: { "content-type": "application/x-protobuf" }, status: 415 },
])("gRPC answers $why with $status", async ({ message, status, ...options }) => {
  expect(await grpc(message, options)).toBe(status);
});

test.each([
  { type: "application/json", body: `[${"{},".repeat(300_000)}0]` },
  { type: "application/yaml", body: "- a\n".repeat(100_000) },
])("refuses an API body of $type that would be huge once parsed", async ({ type, body }) => {
  expect((await service.api("POST", "/rules", body, { "content-type": type })).status).toBe(413);
});

test("retention deletes by itself, and a full queue refuses until it drains", async () => {
  await service.idle();
  // Traces that another node is busy with, and which expire when the test says so.
  const sql = await connectDatabase(service.db);
  await service.send([1, 2, 3, 4].flatMap(() => refundRun(true)));
  await service.idle();
  await sql.query("UPDATE traces SET due_at = 1, leased_until = 9e15, received_at = 9e12");
  await until(async () => (await post("")).status === 503);
  expect(await grpc(bigRun(9))).toBe(14);
  expect(await metric("queue_age_seconds")).toBeGreaterThan(1e9);
  await sql.query("UPDATE traces SET received_at = 1");
  await sql.close();
  await until(async () => (await post("")).status === 200);
  expect(await service.get("/status")).toMatchObject({ traces: 0, pending: 0 });
});

test("on SIGTERM it turns unready, finishes requests in progress and exits with 0", async () => {
  const { sending, answer } = await begin(bigRun(1000));
  const exit = service.stop();
  await until(async () => (await fetch(`${service.url}/readyz`)).status === 503);
  expect((await post("")).status).toBe(503);
  sending.end();
  expect([await answer, await exit]).toEqual([200, 0]);

  const lines = service.output.stderr
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect(lines.filter(({ reason }) => reason === "too_slow")).toHaveLength(1);
  expect(service.output.stderr).not.toContain(KEY);
});

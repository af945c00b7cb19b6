import { once } from "node:events";
import { connect } from "node:http2";
import { Client, credentials, status } from "@grpc/grpc-js";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { startPostgres } from "../support/postgres.js";
import { startService, until } from "../support/service.js";

const [SERVING, NOT_SERVING, SERVICE_UNKNOWN] = [1, 2, 3];
const named = (name) => Buffer.from([10, name.length, ...Buffer.from(name)]);
const codec = [(bytes) => bytes, (reply) => reply[1]];

async function start(db) {
  const service = await startService({}, { db, env: { SPANJUDGE_GRPC_PORT: "0", SPANJUDGE_API_KEY: "key" } });
  const address = `127.0.0.1:${await until(() => /gRPC is on port (\d+)/.exec(service.output.stdout)?.[1])}`;
  const client = new Client(address, credentials.createInsecure());
  return {
    address,
    check: (request) =>
      new Promise((resolve) =>
        client.makeUnaryRequest("/grpc.health.v1.Health/Check", ...codec, request, (error, reply) =>
          resolve(error ? { code: error.code } : { reply }),
        ),
      ),
    watch: (request) =>
      client.makeServerStreamRequest("/grpc.health.v1.Health/Watch", ...codec, request)[Symbol.asyncIterator](),
    stop: () => service.stop().finally(() => client.close()),
  };
}

let node;
beforeAll(async () => {
  node = await start();
});
afterAll(() => node.stop());

test.each([
  { why: "the server", request: Buffer.alloc(0), reply: SERVING },
  { why: "OTLP traces", request: named("opentelemetry.proto.collector.trace.v1.TraceService"), reply: SERVING },
  { why: "another service", request: named("other"), code: status.NOT_FOUND },
  { why: "a damaged request", request: Buffer.of(10, 9), code: status.INVALID_ARGUMENT },
  { why: "a large request", request: Buffer.alloc(2000), code: status.RESOURCE_EXHAUSTED },
])("Check answers $why without a key", async ({ request, reply, code }) => {
  expect(await node.check(request)).toEqual({ reply, code });
});

test("Watch reports an unknown service in its stream", async () => {
  const watch = node.watch(named("other"));
  expect((await watch.next()).value).toBe(SERVICE_UNKNOWN);
  await watch.return();
});

test("Watch follows the database, and ends when the service stops", async () => {
  const postgres = await startPostgres();
  onTestFinished(() => postgres.stop());
  const own = await start(await postgres.fresh());
  onTestFinished(() => own.stop());
  const watch = own.watch(Buffer.alloc(0));
  expect((await watch.next()).value).toBe(SERVING);
  await postgres.down();
  expect((await watch.next()).value).toBe(NOT_SERVING);
  expect(await own.check(Buffer.alloc(0))).toEqual({ reply: NOT_SERVING });
  await postgres.up();
  expect((await watch.next()).value).toBe(SERVING);
  const stopped = own.stop();
  expect((await watch.next()).value).toBe(NOT_SERVING);
  expect((await watch.next()).done).toBe(true);
  expect(await stopped).toBe(0);
});

test("a sender may have megabytes in flight, on a call and on the connection", async () => {
  const session = connect(`http://${node.address}`);
  onTestFinished(() => session.destroy());
  const [settings] = await once(session, "remoteSettings");
  await new Promise((resolve) => session.ping(resolve));
  expect(Math.min(settings.initialWindowSize, session.state.remoteWindowSize)).toBeGreaterThan(2e6);
});

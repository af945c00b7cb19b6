import { request } from "node:http";
import { afterAll, beforeAll, expect, test } from "vitest";
import { authorizerFor } from "../../src/server/auth.js";
import { startService } from "../support/service.js";

let open;
let keyed;
beforeAll(async () => {
  const env = { SPANJUDGE_API_KEY: "full", SPANJUDGE_INGEST_KEY: "ingest", SPANJUDGE_READ_KEY: "read" };
  [open, keyed] = await Promise.all([startService(), startService({}, { env })]);
});
afterAll(() => Promise.all([open.stop(), keyed.stop()]));

const statusOf = (service, call, headers) =>
  new Promise((resolve, reject) => {
    const [method, path] = call.split(" ");
    request(
      `${service.url}${path}`,
      { method, headers: { "content-type": "application/json", ...headers } },
      (response) => resolve(response.resume().statusCode),
    )
      .on("error", reject)
      .end(method === "POST" ? "{}" : undefined);
  });

test.each([
  { key: undefined, statuses: [401, 401, 401, 200] },
  { key: "wrong", statuses: [401, 401, 401, 200] },
  { key: "ingest", statuses: [200, 403, 403, 200] },
  { key: "read", statuses: [403, 200, 403, 200] },
  { key: "full", statuses: [200, 200, 404, 200] },
])("the key $key may ingest, read, write and probe as $statuses", async ({ key, statuses }) => {
  const calls = ["POST /v1/traces", "GET /api/v1/scores", "DELETE /api/v1/rules/none", "GET /readyz"];
  const headers = key ? { authorization: `Bearer ${key}` } : {};
  expect(await Promise.all(calls.map((call) => statusOf(keyed, call, headers)))).toEqual(statuses);
});

test.each([
  { headers: { host: "localhost:4318" }, status: 200 },
  { headers: { host: "[::1]:4318" }, status: 200 },
  { headers: { host: "localhost:4318", origin: "http://localhost:4318" }, status: 200 },
  { headers: { host: "rebound.example" }, status: 403 },
  { headers: { host: "127.0.0.1.example" }, status: 403 },
  { headers: { origin: "https://other.example" }, status: 403 },
  { headers: { origin: "null" }, status: 403 },
])("with no key, $headers gets $status", async ({ headers, status }) => {
  expect(await statusOf(open, "GET /api/v1/status", headers)).toBe(status);
  expect(await statusOf(open, "POST /v1/traces", headers)).toBe(status);
});

test("an address beyond loopback needs a key or --no-auth", () => {
  expect(() => authorizerFor({ host: "0.0.0.0", keys: {}, noAuth: false })).toThrow(
    /SPANJUDGE_API_KEY, or pass --no-auth/,
  );
  expect(() => authorizerFor({ host: "0.0.0.0", keys: { read: "r" }, noAuth: false })).toThrow(
    /Set SPANJUDGE_API_KEY too/,
  );
  const guard = authorizerFor({ host: "0.0.0.0", keys: {}, noAuth: true });
  expect(() => guard("read", { host: "spanjudge:4318" })).not.toThrow();
  expect(() => guard("read", { host: "spanjudge:4318", origin: "https://other.example" })).toThrow(/refused/);
});

test("a taken port is rejected with a hint", async () => {
  await expect(startService({}, { args: ["--port", new URL(open.url).port] })).rejects.toThrow(
    /exited with 2: Port \d+ is taken.*--port/,
  );
});

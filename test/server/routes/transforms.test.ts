import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { scratch, spanjudge } from "../../support/cli.js";
import { otlpJson } from "../../support/otlp.js";
import { refundRun } from "../../support/refunds.js";
import { startService } from "../../support/service.js";
import { idOf } from "../../support/spans.js";

const ORDER = { order_id: { from: { tool: "lookup_order" }, path: "$.arguments.order_id" } };
const CONFIG = {
  transforms: { order: ORDER },
  redact: { keys: ["secret.*"], patterns: ["hunter\\d+"] },
  rules: [{ name: "loops", check: "NoLoops", variables: { coupon: { from: { tool: "apply_coupon" } } } }],
};
const spans = refundRun(true, { attributes: { "secret.token": "swordfish", note: "my password is hunter22" } });
const trace_id = spans[0].traceId;
const cwd = scratch({ "spanjudge.yaml": JSON.stringify(CONFIG), "trace.json": JSON.stringify(otlpJson(spans)) });

let service;
beforeAll(async () => {
  service = await startService(CONFIG);
  await service.send(spans);
  await service.idle();
});
afterAll(() => service.stop());

test("a preview names the span that a value came from, or says why there is none", async () => {
  expect((await service.api("POST", "/transforms/order/preview", { trace_id })).body.variables).toEqual({
    order_id: { value: "A-1001", span_ids: [idOf("lookup_order")] },
  });
  const variables = {
    refunded: { from: { tool: "issue_refund" }, path: "$.result.refunded" },
    coupon: { from: { tool: "apply_coupon" } },
  };
  expect(
    (await service.api("POST", "/transforms/preview", { otlp: otlpJson(spans), variables })).body.variables,
  ).toMatchObject({
    refunded: { value: true },
    coupon: { miss: expect.stringContaining("apply_coupon") },
  });
});

test("inspect --config shows the same", async () => {
  const { stdout } = await spanjudge(["inspect", "trace.json"], { cwd });
  expect(stdout).toContain(`transform order\n  order_id  "A-1001"  from span ${idOf("lookup_order")}`);
  expect(stdout).toMatch(/variables of rule loops\n {2}coupon {2}\(no value\) .*apply_coupon/);
  const [trace] = JSON.parse((await spanjudge(["inspect", "trace.json", "--format", "json"], { cwd })).stdout).traces;
  expect(trace.transforms).toMatchObject([
    { transform: "order", variables: { order_id: { value: "A-1001" } } },
    { rule: "loops" },
  ]);
});

test("a stored transform versions the rules that name it, and cannot be deleted from under them", async () => {
  const rule = { name: "uses", check: "NoLoops", variables: "mine" };
  expect((await service.api("POST", "/rules", rule)).body.detail).toMatch(/variables: Unknown transform "mine"/);
  expect((await service.api("POST", "/transforms", { name: "mine", variables: ORDER })).status).toBe(201);
  expect((await service.api("POST", "/rules", rule)).body.version).toBe(1);
  expect((await service.api("PUT", "/transforms/mine", { variables: { all: { path: "$.spans" } } })).body.version).toBe(
    2,
  );
  expect((await service.get("/rules/uses")).version).toBe(2);
  expect((await service.api("DELETE", "/transforms/mine")).body).toMatchObject({
    status: 409,
    detail: expect.stringContaining('"uses"'),
  });
  expect((await service.api("PUT", "/transforms/order", { variables: ORDER })).status).toBe(409);
  expect((await service.get("/transforms")).items).toMatchObject([
    { name: "order", source: "file" },
    { name: "mine", source: "api" },
  ]);
});

test("what is redacted is neither served nor on disk", async () => {
  expect((await service.get(`/traces/${trace_id}`)).spans[0].attributes.note).toBe("my password is [REDACTED]");
  const onDisk = readdirSync(service.dir)
    .filter((file) => file.startsWith("store.db"))
    .map((file) => readFileSync(join(service.dir, file), "latin1"))
    .join();
  expect(onDisk).toContain(trace_id);
  expect(onDisk + JSON.stringify(await service.get(`/traces/${trace_id}`))).not.toMatch(/swordfish|hunter22/);
});

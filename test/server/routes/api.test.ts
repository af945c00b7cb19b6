import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { otlpJson } from "../../support/otlp.js";
import { REFUND_RULE, refundRun } from "../../support/refunds.js";
import { startService } from "../../support/service.js";
import { idOf } from "../../support/spans.js";

const runs = [refundRun(true), refundRun(false), refundRun(true), refundRun(false, { service: "billing" })];
const [good, bad, , billing] = runs.map((spans) => spans[0].traceId);
const BILLING_RULE = { name: "billing", when: { service: "billing" }, check: "NoLoops" };

let service;
beforeAll(async () => {
  service = await startService({ rules: [REFUND_RULE, BILLING_RULE] });
  for (const spans of runs) {
    await service.send(spans);
    await service.idle();
  }
});
afterAll(() => service.stop());

const traceIds = async (path) => (await service.get(path)).items.map((item) => item.trace_id);

test("a trace comes with its meaning, its scores and why a rule gave none", async () => {
  expect(await service.get(`/traces/${bad.toUpperCase()}`)).toMatchObject({
    trace_id: bad,
    complete: true,
    span_count: 5,
    variables: { input: "Refund order A-1001, please.", output: "Refunded." },
    scores: [
      {
        rule: REFUND_RULE.name,
        rule_version: 1,
        status: "fail",
        value: 0,
        source: "rule",
        span_ids: [idOf("issue_refund"), idOf("lookup_order")],
      },
    ],
    unscored: [{ rule: "billing", reason: expect.stringMatching(/`when`/) }],
  });
});

test.each([
  { path: "/traces?status=fail", found: () => [billing, bad] },
  { path: "/traces?service=billing", found: () => [billing] },
  { path: "/traces?to=2020-01-01", found: () => [] },
  { path: "/scores?status=fail", found: () => [billing, bad] },
  { path: "/scores?status=fail&service=support&rule=", found: () => [bad] },
  { path: "/scores?rule=billing&from=2020-01-01T00:00:00+02:00", found: () => [billing] },
  { path: `/scores?trace_id=${good}`, found: () => [good] },
  { path: "/scores?source=human", found: () => [] },
])("$path filters", async ({ path, found }) => {
  expect(await traceIds(path)).toEqual(found());
});

test.each(["/traces", "/scores", "/rules"])("%s pages without gaps or repeats", async (path) => {
  const paged = [];
  for (let cursor = ""; cursor !== null; ) {
    const page = await service.get(`${path}?limit=1&cursor=${cursor}`);
    paged.push(...page.items);
    cursor = page.next_cursor;
  }
  expect(paged.length).toBeGreaterThan(1);
  expect(paged).toEqual((await service.get(path)).items);
});

test("stats and status count what is stored", async () => {
  const stats = await service.get(`/rules/${REFUND_RULE.name}/stats`);
  expect(stats).toMatchObject({ counts: { pass: 2, fail: 2, skip: 0 }, pass_rate: 0.5, mean: 0.5 });
  expect(stats.histogram.map(({ count }) => count)).toEqual([2, 0, 0, 0, 0, 0, 0, 0, 0, 2]);
  expect((await service.get(`/rules/${REFUND_RULE.name}/stats?service=billing`)).pass_rate).toBe(0);
  expect(await service.get("/status")).toMatchObject({ traces: 4, pending: 0 });
});

test("evaluate runs a check on a stored or an inline trace, and stores nothing", async () => {
  const { check } = REFUND_RULE;
  const evaluate = async (source) => (await service.api("POST", "/evaluate", { check, ...source })).body;
  expect(await evaluate({ trace_id: good })).toMatchObject({ status: "pass", trace_id: good });
  expect(await evaluate({ otlp: otlpJson(refundRun(false)) })).toMatchObject({ status: "fail" });
  expect(await evaluate(otlpJson([...refundRun(true), ...refundRun(false)]))).toMatchObject({
    status: "fail",
    scores: [{ status: "pass" }, { status: "fail" }],
  });
  expect((await service.get("/status")).traces).toBe(4);
  expect((await service.get("/scores")).items).toHaveLength(5);
});

test.each([
  { call: "GET /scores?status=failed", status: 400, detail: /Did you mean "fail"/ },
  { call: "GET /scores?rul=x", status: 400, detail: /Did you mean "rule"/ },
  { call: "GET /scores?limit=1001", status: 400, detail: /1 to 1000/ },
  { call: "GET /scores?cursor=nonsense", status: 400, detail: /next_cursor/ },
  { call: "GET /traces?from=yesterday", status: 400, detail: /ISO 8601/ },
  { call: "GET /traces/xyz", status: 400, detail: /32 hex digits/ },
  { call: `GET /traces/${"a".repeat(32)}/scores?wait=0.05`, status: 404, detail: /has arrived/ },
  { call: "GET /rules/%E0", status: 400, detail: /escape/ },
  { call: "GET /rules/none/stats", status: 404, detail: /no rule named "none"/ },
  { call: "GET /nothing", status: 404, detail: /nothing at/ },
  { call: "DELETE /scores", status: 405, detail: /Use GET/ },
  { call: "POST /rules", body: "{", status: 400, detail: /not JSON/ },
  {
    call: "POST /rules",
    body: `{"check":${"[".repeat(50_000)}${"]".repeat(50_000)}}`,
    status: 400,
    detail: /nests deeper/,
  },
  {
    call: "POST /rules",
    body: { name: "x", check: "NoLops" },
    status: 400,
    detail: /check.NoLops: .*Did you mean "NoLoops"/,
  },
  {
    call: "POST /rules",
    body: { name: "x", check: "NoLoops", requires: Array(20_000).fill("y") },
    status: 400,
    detail: /too many values/,
  },
  { call: "POST /rules/a/test", body: { rule: `[${"a,".repeat(200_000)}]` }, status: 413, detail: /Send it as JSON/ },
  { call: "POST /rules", body: BILLING_RULE, status: 409, detail: /read-only/ },
  { call: "DELETE /rules/billing", status: 409, detail: /read-only/ },
  { call: "PUT /rules/a", body: { name: "b", check: "NoLoops" }, status: 400, detail: /rename/ },
  { call: "POST /evaluate", body: { check: "NoLoops" }, status: 400, detail: /trace_id/ },
])("$call is refused with $status", async ({ call, body, status, detail }) => {
  const response = await service.api(...call.split(" "), body);
  expect(response.headers.get("content-type")).toMatch(/^application\/problem\+json/);
  expect(response.body).toMatchObject({ status, detail: expect.stringMatching(detail) });
});

describe("rules by API", () => {
  test("do not promise that a backfill will score an earlier trace", async () => {
    await service.api("POST", "/rules", { ...BILLING_RULE, name: "later" });
    const { unscored } = await service.get(`/traces/${good}`);
    await service.api("DELETE", "/rules/later");
    expect(unscored).toContainEqual({
      rule: "later",
      reason: expect.stringMatching(/added after.*If the rule applies/),
    });
  });

  test("apply at once, are versioned, and leave their scores behind", async () => {
    const scoreOfNewTrace = async () => {
      const spans = refundRun(true);
      await service.send(spans);
      return (await service.scoresOf(spans[0].traceId)).find(({ rule }) => rule === "no refunds");
    };
    const path = "/rules/no%20refunds";
    const rule = { name: "no refunds", check: { NoMatchingSpan: { tool: "issue_refund" } } };
    expect(await service.api("POST", "/rules", rule)).toMatchObject({
      status: 201,
      body: { ...rule, version: 1, source: "api" },
    });
    expect((await service.api("POST", "/rules", rule)).status).toBe(409);
    expect(await scoreOfNewTrace()).toMatchObject({ status: "fail", rule_version: 1 });

    const changed = { ...(await service.get(path)), check: { NoMatchingSpan: { tool: "delete_order" } } };
    expect((await service.api("PUT", path, changed)).body.version).toBe(2);
    expect((await service.api("PUT", path, changed)).body.version).toBe(2);
    expect(await scoreOfNewTrace()).toMatchObject({ status: "pass", rule_version: 2 });

    expect((await service.api("DELETE", path)).status).toBe(204);
    expect((await service.api("GET", path)).status).toBe(404);
    expect(await scoreOfNewTrace()).toBeUndefined();
    expect((await service.get("/scores?rule=no refunds")).items).toHaveLength(2);
    expect((await service.get(`${path}/versions`)).items).toMatchObject([
      { version: 3, deleted: true },
      { version: 2 },
      { version: 1 },
    ]);
  });

  test("sent as YAML, have their errors reported by line", async () => {
    const { body } = await service.api("POST", "/rules", "name: x\ncheck:\n  HasMatchingSpan:\n    tol: a\n", {
      "content-type": "application/yaml",
    });
    expect(body.errors).toEqual([
      { path: "check.HasMatchingSpan.tol", line: 4, message: 'Unknown key "tol". Did you mean "tool"?' },
    ]);
  });
});

test.each(["/healthz", "/readyz", "/metrics", "/openapi.json"])("%s allows only GET", async (path) => {
  const response = await fetch(service.url + path, { method: "PUT" });
  expect([response.status, response.headers.get("allow")]).toEqual([405, "GET"]);
});

test("an export to /metrics is told where OTLP goes", async () => {
  const headers = { "content-type": "application/x-protobuf" };
  const response = await fetch(`${service.url}/metrics`, { method: "POST", headers });
  expect(await response.json()).toMatchObject({ status: 404, detail: expect.stringContaining("OTLP goes to") });
});

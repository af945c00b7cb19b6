import Ajv from "ajv/dist/2020.js";
import addFormats from "ajv-formats";
import { parse } from "csv-parse/sync";
import { afterAll, beforeAll, expect, test } from "vitest";
import { routes } from "../../../src/server/routes/index.js";
import { REFUND_RULE, refundRun } from "../../support/refunds.js";
import { startService } from "../../support/service.js";
import { idOf } from "../../support/spans.js";

const rule = REFUND_RULE.name;
const [good, bad, worse] = ["1234e567".padEnd(32, "0"), "b".repeat(32), "c".repeat(32)];
const SCORES = [
  { name: rule, type: "boolean" },
  { name: "stars", type: "number", min: 1, max: 5 },
  { name: "tone", type: "category", labels: ["calm", "rude"] },
];
const ANSWERS = { [rule]: true, stars: 4, tone: "calm" };

let service;
let document;
const ajv = addFormats(new Ajv({ strict: false, inlineRefs: false, code: { optimize: false } }));
beforeAll(async () => {
  service = await startService({ rules: [REFUND_RULE] }, { env: { SPANJUDGE_API_KEY: "a-key-for-the-review-tests" } });
  await service.send([
    ...refundRun(true, { traceId: good, service: "billing" }),
    ...refundRun(false, { traceId: bad }),
    ...refundRun(false, { traceId: worse }),
  ]);
  await service.idle();
  document = await (await fetch(`${service.url}/openapi.json`)).json();
  ajv.addSchema(document, "api");
  await call("POST /queues", { name: "weekly", scores: SCORES }, 201);
});
afterAll(() => service.stop());

function faultsOf(value, ...keys) {
  const pointer = keys.map((key) => encodeURIComponent(String(key).replaceAll("/", "~1"))).join("/");
  const validate = ajv.getSchema(`api#/${pointer}/schema`);
  return validate(value) ? [] : validate.errors;
}

/** Calls the API, and holds the request and its answer against the description. */
async function call(line, sent, expected = 200) {
  const [method, url] = line.split(" ");
  const { status, body } = await service.api(method, url, sent);
  expect(status, JSON.stringify(body)).toBe(expected);
  const path = Object.keys(document.paths).find((one) =>
    new RegExp(`^${one.replaceAll(/\{\w+\}/g, "[^/]+")}$`).test(`/api/v1${url.split("?")[0]}`),
  );
  const operation = ["paths", path, method.toLowerCase()];
  const json = ["content", "application/json"];
  if (status >= 400)
    expect(faultsOf(body, "components", "responses", "Problem", "content", "application/problem+json")).toEqual([]);
  else if (status === 204) expect(document.paths[path][operation[2]].responses).toHaveProperty("204");
  else expect(faultsOf(body, ...operation, "responses", status, ...json)).toEqual([]);
  if (sent && status < 400) expect(faultsOf(sent, ...operation, "requestBody", ...json)).toEqual([]);
  return body;
}

test("the description covers each route, with the parameters of its path", () => {
  expect(document.openapi).toBe("3.1.0");
  for (const { method, path } of routes) {
    const { parameters } = document.paths[`/api/v1${path}`][method];
    const inPath = parameters.filter((one) => one.in === "path" && one.required).map(({ name }) => `{${name}}`);
    expect(inPath).toEqual(path.match(/\{\w+\}/g) ?? []);
  }
  const others = ["/v1/traces", "/v1/logs", "/v1/metrics", "/healthz", "/readyz", "/metrics", "/openapi.json"];
  expect(Object.keys(document.paths)).toEqual(expect.arrayContaining(others));
  const ids = Object.values(document.paths).flatMap((path) => Object.values(path).map((one) => one.operationId));
  expect(new Set(ids).size).toBe(routes.length + others.length);
});

test("every reference resolves, and every shared schema is JSON Schema 2020-12", () => {
  const refs = new Set([...JSON.stringify(document).matchAll(/"\$ref":"([^"]*)"/g)].map(([, ref]) => ref));
  expect(refs).toContain("#/components/schemas/Check");
  for (const ref of refs) expect(document).toHaveProperty(ref.split("/").slice(1));
  for (const ref of refs) expect(ref).toMatch(/^#\/components\/\w+\/[\w.-]+$/);
  for (const [name, schema] of Object.entries(document.components.schemas))
    expect(ajv.validateSchema(schema), `${name}: ${ajv.errorsText()}`).toBe(true);
});

test("real requests and answers fit the description, and a misspelt check does not", async () => {
  const paths = ["/traces", `/traces/${bad}`, `/traces/${bad}/scores`, "/scores", "/rules", "/evaluators", "/queues"];
  for (const path of paths) await call(`GET ${path}`);
  await call("POST /spans/search", { query: { kind: "tool", not_: { failed: true } } });
  await call("POST /evaluate", { trace_id: bad, check: "NoLoops" });
  await call("POST /transforms", { name: "t", variables: { id: { from: { tool: "a" }, path: "$.arguments" } } }, 201);
  await call("PUT /rules/other", { check: { Not: REFUND_RULE.check } }, 201);
  await call("POST /rules/other/backfill", { to: "2020-01-01" }, 202);
  await call("DELETE /rules/other", undefined, 204);
  const body = ["paths", "/api/v1/rules", "post", "requestBody", "content", "application/json"];
  expect(faultsOf({ name: "a", check: "NoLops" }, ...body)).not.toEqual([]);
});

test("stats by service, services and reasons", async () => {
  const stats = await call(`GET /rules/${rule}/stats?group_by=service`);
  expect(stats.interval).toEqual({ low: expect.closeTo(0.0615, 4), high: expect.closeTo(0.7923, 4) });
  expect(stats.groups).toMatchObject([
    { key: "billing", pass_rate: 1 },
    { key: "support", pass_rate: 0 },
  ]);
  await call(`GET /rules/${rule}/stats?bucket_seconds=${60 * 2 ** 47}`);
  expect((await call("GET /services")).items).toEqual([{ name: "billing" }, { name: "support" }]);
  expect(await call(`GET /rules/${rule}/reasons`)).toMatchObject({ sampled: 2, items: [{ count: 2 }] });
});

test("a rule's failures are queued, reviewed and compared", async () => {
  expect(await call("POST /queues/weekly/items", { rule, status: "fail" })).toEqual({ added: 2, already: 0 });
  expect(await call("POST /queues/weekly/items", { rule, sample: 1e-9 })).toEqual({ added: 0, already: 0 });
  const byId = { trace_ids: [good, bad], priority: -1 };
  expect(await call("POST /queues/weekly/items", byId)).toEqual({ added: 1, already: 1 });
  const item = await call("POST /queues/weekly/next", { reviewer: "a" });
  const submit = (body, status) =>
    call(`POST /queues/weekly/items/${item.id}/submit`, { reviewer: "a", ...body }, status);
  for (const [wrong, detail] of [
    [{ stars: 6 }, /scores.stars: .*from 1 to 5/],
    [{ tone: "clam" }, /scores.tone: .*calm/],
    [{ [rule]: 1 }, /true or false/],
    [{ stars: undefined }, /scores.stars: .*Answer it/],
    [{ star: 1 }, /Did you mean "stars"/],
  ])
    expect((await submit({ scores: { ...ANSWERS, ...wrong } }, 400)).detail).toMatch(detail);
  await submit({ reviewer: "b", scores: ANSWERS }, 409);
  expect(await submit({ scores: ANSWERS, reason: "Fine" })).toMatchObject({ state: "done", reviewer: "a" });
  await submit({ scores: ANSWERS }, 409);
  expect((await call(`GET /scores?source=human&trace_id=${item.trace_id}`)).items).toMatchObject([
    { rule: "tone", label: "calm", status: "scored" },
    { rule: "stars", value: 0.75, details: { answer: 4 } },
    { rule, status: "pass", reason: "Fine", details: { reviewer: "a", queue: "weekly" } },
  ]);

  await call(`POST /queues/weekly/items/${(await call("POST /queues/weekly/next", {})).id}/skip`, {});
  const last = await call("POST /queues/weekly/next");
  await call("POST /queues/weekly/next", {}, 204);
  await call(`POST /queues/weekly/items/${last.id}/submit`, { scores: ANSWERS });
  expect((await call("GET /queues/weekly")).counts).toEqual({ pending: 0, claimed: 0, done: 2, skipped: 1 });
  expect((await call("GET /queues/weekly/items?state=skipped")).items).toHaveLength(1);
  expect(await call(`GET /rules/${rule}/agreement`)).toMatchObject({
    n: 2,
    accuracy: 0.5,
    pass_rate: 1 / 3,
    corrected_pass_rate: 1,
    disagreements: [{ trace_id: item.trace_id, human: { status: "pass" }, rule: { status: "fail" } }],
  });
});

test("a queue asks for one boolean by default, and can be sent back as it was read", async () => {
  const queue = await call("PUT /queues/quick", {}, 201);
  expect(queue.scores).toEqual([{ name: "quick", type: "boolean" }]);
  expect(await call("PUT /queues/quick", { ...queue, description: "New" })).toEqual({ ...queue, description: "New" });
  await call("DELETE /queues/quick", undefined, 204);
  await call("GET /queues/quick", undefined, 404);
});

test.each([
  { given: { value: true }, status: "pass" },
  { given: { value: 0, span_id: idOf("plan") }, status: "fail" },
  { given: { label: "fail", value: 0.4 }, status: "fail" },
  { given: { value: 0.4, reviewer: "" }, status: "scored" },
  { given: { label: "rude", value: null }, status: "scored" },
])("a person's $given is $status", async ({ given, status }) => {
  const score = await call("POST /scores", { trace_id: bad, rule: "own", ...given }, 201);
  expect(score).toMatchObject({ status, source: "human", details: { reviewer: null } });
  for (const expected of [204, 404]) await call(`DELETE /scores/${score.id}?trace_id=${bad}`, undefined, expected);
});

const opinion = { trace_id: bad, rule, value: 1 };
const asking = (...scores) => ({ name: "new", scores });

test.each([
  ["POST /scores", { ...opinion, trace_id: "d".repeat(32) }, 404, /has arrived/],
  ["POST /scores", { ...opinion, value: undefined }, 400, /`value`, a `label`/],
  ["POST /scores", { ...opinion, value: 2 }, 400, /0 to 1/],
  ["POST /scores", { ...opinion, label: "fail" }, 400, /Drop one/],
  ["POST /scores", { ...opinion, span_id: "1" }, 400, /no such span/],
  ["GET /scores?format=xls", undefined, 400, /csv/],
  ["GET /rules/none/agreement", undefined, 404, /no rule named/],
  [`GET /rules/${rule}/stats?bucket_seconds=${60n * 2n ** 90n}`, undefined, 400, /whole number/],
  ["POST /queues", { name: "weekly" }, 409, /exists/],
  ["POST /queues", asking({ name: "a", type: "category" }), 400, /two different labels/],
  ["POST /queues", asking({ name: "a", type: "number", min: 1 }), 400, /above `min`/],
  ["POST /queues", asking(SCORES[0], SCORES[0]), 400, /name of its own/],
  ["PUT /queues/weekly", { name: "daily" }, 400, /renamed/],
  ["POST /queues/weekly/items", {}, 400, /either/],
  ["POST /queues/weekly/items", { trace_ids: [bad], rule }, 400, /either/],
  ["POST /queues/weekly/items", { trace_ids: ["d".repeat(32)] }, 404, /has arrived/],
  ["POST /queues/weekly/items/zz/skip", {}, 404, /no item/],
  ["POST /queues/none/next", {}, 404, /no queue/],
])("%s with %j is refused", async (line, body, status, detail) => {
  expect((await call(line, body, status)).detail).toMatch(detail);
});

test("scores download whole, by parameter or by Accept", async () => {
  const reason = '=HYPERLINK("x"); é\nnext';
  await call("POST /scores", { trace_id: good, rule: "note", label: "a", reason }, 201);
  const { items } = await call("GET /scores");
  const download = (query, accept = "*/*") => service.api("GET", `/scores?${query}`, undefined, { accept });

  for (const { body } of [await download("format=jsonl&limit=1"), await download("", "application/x-ndjson")])
    expect(
      body
        .trimEnd()
        .split("\n")
        .map((line) => JSON.parse(line)),
    ).toEqual(items);
  const { body, headers } = await download("", "text/csv");
  expect(headers.get("content-disposition")).toMatch(/^attachment; filename="?scores.csv/);
  const rows = parse(body, { columns: true });
  expect(rows).toHaveLength(items.length);
  expect(Object.keys(rows[0])).toEqual(Object.keys(items[0]));
  expect(rows[0]).toMatchObject({ trace_id: `'${good}`, reason: `'${reason}`, value: "" });

  const empty = await fetch(`${service.url}/api/v1/scores?format=csv&rule=none`, {
    headers: { authorization: "Bearer a-key-for-the-review-tests" },
  });
  expect(Buffer.from(await empty.arrayBuffer()).toString()).toBe(`\ufeff${Object.keys(items[0])}\r\n`);
});

test.each([
  { signal: "traces", status: 400 },
  { signal: "logs", status: 400 },
  { signal: "metrics", status: 200 },
])("the description says whether /v1/$signal accepts JSON that is not an object", async ({ signal, status }) => {
  const response = await fetch(`${service.url}/v1/${signal}`, {
    method: "POST",
    headers: { authorization: "Bearer a-key-for-the-review-tests", "content-type": "application/json" },
    body: "[null]",
  });
  expect(response.status).toBe(status);
  const faults = faultsOf([null], "paths", `/v1/${signal}`, "post", "requestBody", "content", "application/json");
  expect(faults.length === 0).toBe(response.ok);
});

test("the description allows an empty value for the query parameters that may have one", async () => {
  const parameterOf = (path, method, wanted) =>
    document.paths[`/api/v1${path}`][method].parameters.find(({ name }) => name === wanted);
  await call(`GET /rules/${rule}/stats?group_by=`);
  expect(parameterOf("/rules/{name}/stats", "get", "group_by").allowEmptyValue).toBe(true);
  expect(parameterOf("/rules/{name}/stats", "get", "name")).not.toHaveProperty("allowEmptyValue");
  await call("DELETE /traces?user_id=", undefined, 400);
  expect(parameterOf("/traces", "delete", "user_id")).not.toHaveProperty("allowEmptyValue");
});

test("the description allows a value that the service ignores, and no other invalid value", async () => {
  const report = { cases: [{ name: "a", scores: [] }], summary: { rules: [1] } };
  await call("POST /experiments", report, 201);
  const body = ["paths", "/api/v1/experiments", "post", "requestBody", "content", "application/json"];
  expect(faultsOf({ ...report, cases: [1] }, ...body)).not.toEqual([]);
});

import { join } from "node:path";
import { pino } from "pino";
import { expect, onTestFinished, test, vi } from "vitest";
import { alertSchema } from "../../../src/config/alerts.js";
import { Alerting, webhookOf } from "../../../src/pipeline/alerts/alerting.js";
import { safeReply } from "../../../src/pipeline/alerts/safe-reply.js";
import { evaluateAlert } from "../../../src/pipeline/alerts/state-machine.js";
import { WebhookDelivery } from "../../../src/pipeline/alerts/webhook-delivery.js";
import { eventOf } from "../../../src/pipeline/export/score-events.js";
import { ScoreExport } from "../../../src/pipeline/export/score-export.js";
import { HttpPoster, retryDelayMs } from "../../../src/pipeline/http-poster.js";
import { withOutbox } from "../../../src/store/queues/export-outbox.js";
import { replaceScores } from "../../../src/store/scores/rows.js";
import { connect, openStore } from "../../../src/store/store.js";
import { scratch } from "../../support/cli.js";
import { until } from "../../support/service.js";
import { attributesOf, receiver, recordsIn, rowAt, scoreAt, T0 } from "./support.js";

/** Runs a worker on a store that holds these scores. */
async function working(rows, start) {
  const file = join(scratch({}), "store.db");
  const store = await openStore(file);
  const database = withOutbox(await connect(file));
  await database.transaction((sql) => replaceScores(sql, [], rows));
  await database.close();
  const lines = [];
  const worker = start({ store, log: pino({}, { write: (line) => lines.push(line) }) });
  onTestFinished(() => worker.stop().then(() => store.close()));
  return { store, lines };
}

test.each([
  [1, undefined, 1000],
  [3, "nonsense", 4000],
  [5000, undefined, 60_000],
  [1, "120", 120_000],
  [1, new Date(T0 + 30_000).toUTCString(), 30_000],
  [1, "99999999", 3_600_000],
  [1, "7, 7", 7000],
  [2, undefined, 2200, 0.5],
])("after %i failures and Retry-After %s, the wait is %i ms", (failures, retryAfter, ms, chance = 0) => {
  const random = vi.spyOn(Math, "random").mockReturnValue(chance);
  onTestFinished(() => random.mockRestore());
  expect(retryDelayMs(failures, { retryAfter }, T0)).toBe(ms);
});

/** Fires an alert whose webhook is on loopback. `deliver` makes the next attempt at once. */
async function firing(terms, answer, path = "/hook") {
  const hook = await receiver(answer);
  const alert = alertSchema.parse({ name: "alert", rule: "rule", webhook: hook.url + path, ...terms });
  const outcomes = [];
  const metrics = { notified: (_, outcome) => outcomes.push(outcome) };
  let sender;
  const { store, lines } = await working([rowAt(T0)], (place) => {
    sender = new WebhookDelivery(place, metrics, new HttpPoster(), "http://sj.invalid");
    return { stop: async () => {} };
  });
  await store.pauses.pause("rule", "No credit is left.", T0);
  await evaluateAlert(store, alert, T0);
  const deliver = () => sender.deliverNext(webhookOf(alert, { KEY: "routing-key\n" }));
  return { hook, alert, store, lines, outcomes, deliver };
}

const PAGERDUTY = { format: "pagerduty", routing_key_env: "KEY" };
const THROTTLED =
  "Webhook message delivery failed with error: Microsoft Teams endpoint returned HTTP error 429 with ContextId";

test.each([
  [{}, () => [400, {}, "invalid_payload"], { status: 400, reply: "invalid_payload" }],
  [{}, ({ path }) => [404, {}, `Cannot POST ${path}`], { status: 404, reply: "Cannot POST [hidden]" }],
  [{}, () => [500, {}, "x".repeat(50_000)], { reply: `${"x".repeat(299)}…` }],
  [PAGERDUTY, ({ body }) => [400, {}, `Bad key ${body.routing_key}`], { reply: "Bad key [hidden]" }],
  [{ format: "teams" }, () => [200, {}, THROTTLED], { status: 429, reply: THROTTLED }],
])("a refusal is logged with its reason: %#", async (terms, answer, logged) => {
  const { deliver, lines, outcomes } = await firing(terms, answer, "/hook/hush?sig=quiet");
  await deliver();
  expect(outcomes).toEqual(["failed"]);
  expect(JSON.parse(lines[0])).toMatchObject(logged);
  expect(lines[0]).not.toMatch(/hush|quiet|routing-key/);
});

test.each([
  ["teams", [200, {}, "1"], "/hook"],
  ["teams", 202, "/hook"],
  ["slack", [200, {}, THROTTLED], "/hook"],
  ["discord", 204, "/hook?wait=true"],
])("%s accepts a notice with %j", async (format, answer, path) => {
  const { deliver, outcomes, hook } = await firing({ format }, () => answer);
  await deliver();
  expect([outcomes, hook.requests[0].path]).toEqual([["delivered"], path]);
});

test("no node sends a notice again before its Retry-After", async () => {
  const { deliver, store } = await firing({}, () => [429, { "retry-after": "600" }]);
  const start = Date.now();
  await deliver();
  expect(await store.notices.claim("alert", 1, start + 599_999)).toBeUndefined();
  expect(await store.notices.claim("alert", 1, Date.now() + 600_000)).toMatchObject({ attempts: 2 });
});

test("PagerDuty's trigger and resolve share a key, and the next pause has another", async () => {
  const { deliver, store, alert, hook } = await firing({ ...PAGERDUTY, on: "paused" }, () => 202);
  await deliver();
  await store.pauses.resume("rule", T0);
  for (const second of [1, 301]) await evaluateAlert(store, alert, T0 + second * 1000);
  await deliver();
  await store.pauses.pause("rule", "No credit is left.", T0 + 400_000);
  await evaluateAlert(store, alert, T0 + 400_000);
  await deliver();
  const [trigger, resolve, next] = hook.requests.map(({ body }) => body);
  expect(trigger).toMatchObject({
    event_action: "trigger",
    payload: { summary: "Alert alert is firing: rule is paused. No credit is left." },
  });
  expect(resolve).toEqual({ routing_key: "routing-key", event_action: "resolve", dedup_key: trigger.dedup_key });
  expect(next.dedup_key).not.toBe(trigger.dedup_key);
});

test("a queued notice keeps no reason for a pause", async () => {
  const { store } = await firing({ on: "paused" });
  expect(JSON.stringify(await store.notices.claim("alert", 1, T0))).not.toContain("credit");
});

test.each([
  ["https://h.invalid/a/T0KEN-abcdefghijkl", '{"path":"\\/a\\/T0KEN-abcdefghijkl"}', '{"path":"\\/a\\/[hidden]"}'],
  ["https://h.invalid/?sig=abcd%2Fefgh", "abcd/efgh abcd%2fefgh", "[hidden]/[hidden] [hidden]%2f[hidden]"],
  ["https://h.invalid/%zz/a(b", "no /%zz/a(b", "no [hidden]"],
  ["https://private.h.invalid/", "no host private.h.invalid", "no host [hidden]"],
  ["https://h.invalid/0123456789abcdef", `${"x".repeat(290)}0123456789abcdef`, `${"x".repeat(290)}[hidden]`],
  ["https://h.invalid/api/hook?api-version=1", "Unknown Webhook,\napi-version 1", "Unknown Webhook, api-version 1"],
])("the log hides %s, and nothing else", (url, reply, logged) => {
  expect(safeReply(reply, url, [undefined])).toBe(logged);
});

test("a silent webhook holds up no other, a redirect is not followed, and no URL is logged", async () => {
  const answers = { "/silent": () => new Promise(() => {}), "/moved": () => [307, { location: "/elsewhere" }] };
  const hook = await receiver(({ path }) => answers[path]?.() ?? 200);
  const webhooks = ["silent", "moved", "sound"].map((name) =>
    webhookOf(alertSchema.parse({ name, rule: "rule", webhook: `${hook.url}/${name}` })),
  );
  const tries = [];
  const metrics = { notified: (...one) => tries.push(one.join(" ")) };
  const { lines } = await working(
    [rowAt(Date.now())],
    (place) => new Alerting(place, metrics, webhooks, "http://sj.invalid"),
  );
  await until(() => tries.includes("sound delivered") && tries.includes("moved failed"));
  expect(tries).not.toContain("silent failed");
  expect(hook.requests.map(({ path }) => path)).not.toContain("/elsewhere");
  expect(lines.join()).toContain("redirects are not followed");
  expect(lines.join()).not.toContain(hook.url);
}, 30_000);

test.each([
  [{ span_id: "own", span_ids: ["offender"] }, "own", { "gen_ai.evaluation.score.value": 0 }],
  [{ span_ids: ["offender"] }, "offender", { "gen_ai.evaluation.score.label": "fail", "spanjudge.rule.version": "1" }],
  [{ status: "pass", span_ids: ["evidence"], label: "good" }, "root", { "gen_ai.evaluation.score.label": "good" }],
  [
    { status: "error", value: null },
    "root",
    { "error.type": "evaluation_error", "gen_ai.evaluation.score.value": undefined },
  ],
  [{ source: "human", rule_version: null }, "root", { "error.type": undefined, "spanjudge.rule.version": undefined }],
])("the record of %o is tied to %s", (fields, spanId, attributes) => {
  const record = eventOf(scoreAt(T0, fields), "root");
  expect(record).toMatchObject({ spanId, timeUnixNano: `${T0}000000` });
  for (const [key, value] of Object.entries(attributes)) expect(attributesOf(record)[key]).toBe(value);
});

const PARTLY = [200, {}, '{"partialSuccess":{"rejectedLogRecords":"2"}}'];
const tooLarge = ({ raw, body }) => (recordsIn([body]).length > 2 || raw.includes("reason 4") ? 413 : 200);

test.each([
  ...[401, 403, 404, 429, 502, 503, 504].map((status) => [status, () => status, { sent: 0, dropped: 0, pending: 5 }]),
  [400, () => 400, { sent: 0, dropped: 5, pending: 0 }],
  [413, tooLarge, { sent: 4, dropped: 1, pending: 0 }],
  ["a partial success", () => PARTLY, { sent: 3, dropped: 2, pending: 0 }],
])("export, answered with %s", async (_, answer, expected) => {
  const { url } = await receiver(answer);
  const seen = { sent: 0, dropped: 0 };
  const exported = (sent, dropped) => Object.assign(seen, { sent: seen.sent + sent, dropped: seen.dropped + dropped });
  const rows = [0, 1, 2, 3, 4].map((n) => rowAt(T0, { reason: `reason ${n}` }));
  const config = { settings: { limits: { pending_exports: 100 } } };
  const start = (place) => new ScoreExport({ ...place, config }, { exported }, { url, headers: {} });
  const { store, lines } = await working(rows, start);
  await until(() => lines.length > 0);
  expect({ ...seen, pending: await store.outbox.count() }).toEqual(expected);
});

import { join } from "node:path";
import { pino } from "pino";
import { expect, onTestFinished, test, vi } from "vitest";
import { alertSchema } from "../../../src/config/alerts.js";
import { Alerting, webhookOf } from "../../../src/pipeline/alerts/alerting.js";
import { noticeBody } from "../../../src/pipeline/alerts/webhook-formats/slack.js";
import { eventOf } from "../../../src/pipeline/export/score-events.js";
import { ScoreExport } from "../../../src/pipeline/export/score-export.js";
import { retryDelayMs } from "../../../src/pipeline/http-poster.js";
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

test("users' text stays text in Slack, and whole in the fields", () => {
  const reason = "<!channel> & <https://evil.invalid|click>\n@here www.evil.invalid";
  const terms = { rule: "a|b>", pass_rate_below: 0.99, window_seconds: 3600 };
  const change = { alert: "<@U1>", state: "firing", ...terms, pass_rate: 0.57, counts: { pass: 57, fail: 43 } };
  const body = JSON.parse(
    noticeBody({ change, examples: [scoreAt(T0, { id: "s", reason })] }, "https://sj.invalid/x/"),
  );
  expect(body.text.replaceAll("\u2060", "^").split("\n")).toEqual([
    "Alert &lt;@^U1&gt; is firing: a|b&gt; passed 57 of 100 (57%) within 1 h, below 99%. <https://sj.invalid/x/#/rules/a%7Cb%3E|Open the rule>",
    `• <https://sj.invalid/x/#/traces/${"a".repeat(32)}?score=s|aaaaaaaa> &lt;!channel&gt; &amp; &lt;https:^//evil.invalid|click&gt; @^here www^.evil.invalid`,
  ]);
  expect(body.examples[0].reason).toBe(reason);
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
  const { store, lines } = await working(rows, (place) => new ScoreExport(place, { exported }, { url, headers: {} }));
  await until(() => lines.length > 0);
  expect({ ...seen, pending: await store.outbox.count() }).toEqual(expected);
});

import { expect, test } from "vitest";
import { compileConfig } from "../../src/config/load.js";
import { webhookOf } from "../../src/pipeline/alerts/alerting.js";
import { REFUND_RULE } from "../support/refunds.js";

const ALERT = { name: "refunds", rule: REFUND_RULE.name, webhook: "https://hooks.invalid/hush" };

async function alertsOf(...changes) {
  const value = JSON.parse(
    JSON.stringify({ rules: [REFUND_RULE], alerts: changes.map((one) => ({ ...ALERT, ...one })) }),
  );
  return (await compileConfig({ value, source: "test" })).settings.alerts;
}

test.each([
  [{}, { on: "fail", window_seconds: 300 }],
  [{ pass_rate_below: 1 }, { window_seconds: 3600, min_count: 1 }],
  [{}, { for_seconds: 0, resolve_after_seconds: 0 }],
  [{ pass_rate_below: 1 }, { for_seconds: 0, resolve_after_seconds: 3600 }],
  [{ pass_rate_below: 1, window_seconds: 5 }, { resolve_after_seconds: 300 }],
  [{ pass_rate_below: 1, window_seconds: 86_400 }, { resolve_after_seconds: 3600 }],
  [{ on: "paused" }, { resolve_after_seconds: 300 }],
  [{ rule: "made-by-api" }, { rule: "made-by-api" }],
])("reads %o", async (given, read) => {
  expect(await alertsOf(given)).toMatchObject([read]);
});

test.each([
  [[{ rule: "refund-after-lokup" }], /Did you mean "refund-after-lookup"/],
  [[{ pass_rate_bellow: 0.9 }], /Did you mean "pass_rate_below"/],
  [[{ pass_rate_below: 99 }], /0.99 for 99%/],
  [[{ pass_rate_below: 0.9, on: "fail" }], /Drop pass_rate_below or on/],
  [[{ for_seconds: 5 }], /drop for_seconds/],
  [[{ on: "error", resolve_after_seconds: 5 }], /drop resolve_after_seconds/],
  [[{ on: "paused", service: "shop" }], /Drop service/],
  [[{ routing_key_env: "hush-1" }], /not the key itself/],
  [[{ min_count: 5 }], /Add pass_rate_below/],
  [[{ webhook: undefined }], /either webhook or webhook_env/],
  [[{ webhook_env: "HOOK" }], /either webhook or webhook_env/],
  [[{ webhook: "hooks.invalid/hush" }], /starts with http/],
  [[{ webhook: "https://me:hush@hooks.invalid" }], /credentials out of the URL/],
  [[{ secret_env: "hush-1" }], /not the key itself/],
  [[{}, {}], /An earlier alert has this name/],
])("rejects %o without quoting a secret", async (given, error) => {
  const { message } = await alertsOf(...given).catch((thrown) => thrown);
  expect(message).toMatch(error);
  expect(message).not.toContain("hush");
});

test("the service needs the variables that an alert names", async () => {
  const [alert] = await alertsOf({ webhook: undefined, webhook_env: "HOOK", secret_env: "SECRET" });
  expect(() => webhookOf(alert, { HOOK: "nowhere", SECRET: "s" })).toThrow(/variable HOOK to the webhook/);
  expect(() => webhookOf(alert, { HOOK: ALERT.webhook })).toThrow(/variable SECRET to the signing secret/);
  expect(webhookOf(alert, { HOOK: ALERT.webhook, SECRET: "s" })).toMatchObject({ url: ALERT.webhook, secret: "s" });
});

test.each([
  [{ webhook: "https://events.pagerduty.com/v2/enqueue" }, /Add routing_key_env/],
  [{ routing_key_env: "KEY" }, /Set `format: pagerduty`/],
  [{ format: "pagerduty", routing_key_env: "KEY" }, /variable KEY to the PagerDuty integration key/],
])("the service does not start with %o", async (given, error) => {
  const [alert] = await alertsOf(given);
  expect(() => webhookOf(alert, {})).toThrow(error);
});

import { expect, test } from "vitest";
import { formatFor, WEBHOOK_FORMATS } from "../../../src/pipeline/alerts/webhook-formats/registry.js";
import { MESSAGES, messageWith } from "./messages.js";

// These URLs are only parsed. No test in this file sends a request.
const SLACK = "https://hooks.slack.com/services/T/B/x";
const WORKFLOW =
  "https://default1.73.environment.api.powerplatform.com:443/powerautomate/automations/direct/workflows/1/triggers/manual/paths/invoke?sig=x";
const CONNECTOR = "https://acme.webhook.office.com/webhookb2/a@b/IncomingWebhook/c/d";

const bodyOf = (format, message, url = "https://hook.invalid") =>
  WEBHOOK_FORMATS[format].body(message, { url: new URL(url), routingKey: "key" });
const joinersShown = (text) => text.replaceAll("\u2060", "^");

test.each([
  [SLACK, "slack"],
  [WORKFLOW, "teams"],
  ["https://prod-05.westeurope.logic.azure.com:443/workflows/1/triggers/manual/paths/invoke?sig=x", "teams"],
  [CONNECTOR, "teams"],
  ["https://outlook.office.com/webhook/a", "teams"],
  ["https://discord.com/api/webhooks/1/token?thread_id=2", "discord"],
  ["https://discordapp.com/api/v10/webhooks/1/token", "discord"],
  ["https://events.pagerduty.com/v2/enqueue", "pagerduty"],
  ["https://events.eu.pagerduty.com/v2/enqueue", "pagerduty"],
  ["https://discord.com/api/webhooks/1/token/slack", "slack"],
  ["https://events.pagerduty.com/integration/key/enqueue", "slack"],
  ["https://discord.com.example.invalid/api/webhooks/1/token", "slack"],
  ["https://example.invalid/workflows/acme.webhook.office.com", "slack"],
])("%s gets the format %s", (url, format) => {
  expect(formatFor(url)).toBe(format);
});

test.each([
  [
    "https://discord.com/api/webhooks/1/t?thread_id=2",
    "https://discord.com/api/v10/webhooks/1/t?thread_id=2&wait=true",
  ],
  ["https://proxy.invalid/api/webhooks/1/t", "https://proxy.invalid/api/webhooks/1/t?wait=true"],
])("Discord's %s is posted to as %s", (url, endpoint) => {
  expect(WEBHOOK_FORMATS.discord.endpoint(new URL(url))).toBe(endpoint);
});

test("users' text stays text in Slack, and whole in the fields", () => {
  const reason = "<!channel> & <https://evil.invalid|click>\n@here *www.evil.invalid*";
  const body = bodyOf("slack", messageWith({ alert: "<@U1>", rule: "a|b>", reason }), SLACK);
  expect(joinersShown(body.text).split("\n").slice(0, 2)).toEqual([
    "Alert &lt;@^U1&gt; is firing: a|b&gt; passed 57 of 100 (57%) within 1 h, below 99%. <https://sj.invalid/x/#/rules/a%7Cb%3E|Open the rule>",
    `• <https://sj.invalid/x/#/traces/${"a".repeat(32)}?score=s|aaaaaaaa> &lt;!channel&gt; &amp; &lt;https:^//evil.invalid|click&gt; @^here *www^.evil.invalid*`,
  ]);
  expect(body.blocks[1].elements[1]).toMatchObject({ type: "plain_text", text: expect.stringContaining("*www") });
  expect(body.examples[0].reason).toBe(reason);
});

test("users' text stays text in Discord", () => {
  const body = bodyOf(
    "discord",
    messageWith({ rule: "a)", reason: "@everyone <@1>\n# **b** [x](https://evil.invalid) \\" }),
  );
  expect(body.allowed_mentions).toEqual({ parse: [] });
  expect(joinersShown(body.embeds[0].description).split("\n").slice(1, 3)).toEqual([
    "[Open the rule](https://sj.invalid/x/#/rules/a%29)",
    String.raw`• [aaaaaaaa](https://sj.invalid/x/#/traces/${"a".repeat(32)}?score=s) @^everyone \<@^1\> # \*\*b\*\* \[x\](https\:^//evil.invalid) \\`,
  ]);
});

test("users' text stays text in Teams", () => {
  const message = messageWith({ reason: "<at>Ann</at> **b** {{DATE(x)}} 1 < 2" });
  const { body } = bodyOf("teams", message).attachments[0].content;
  expect(body.every(({ type }) => type === "RichTextBlock")).toBe(true);
  expect(joinersShown(body[1].inlines[1].text)).toBe(" <^at>Ann<^/at> **b** {^{DATE(x)}} 1 < 2");
});

test("a program behind a workflow URL gets the fields, and other services get nothing that they may reject", () => {
  const plain = bodyOf("slack", messageWith());
  expect(plain).not.toHaveProperty("blocks");
  expect(bodyOf("teams", messageWith(), WORKFLOW)).toMatchObject(plain);
  expect(Object.keys(bodyOf("teams", messageWith(), CONNECTOR))).toEqual(["type", "attachments"]);
});

test.each(MESSAGES)("%s fits every service", (_, message) => {
  const bytes = (value) => Buffer.byteLength(JSON.stringify(value));
  const slack = bodyOf("slack", message, SLACK);
  expect(slack.text.length).toBeLessThan(40_000);
  for (const { text } of slack.blocks.flatMap((block) => block.elements ?? block.text))
    expect(text).toMatch(/^.{1,3000}$/);
  // Teams adds about 4.5 KB of its own before it applies the limit of 28 KB.
  expect(bytes(bodyOf("teams", message, CONNECTOR))).toBeLessThan(20_000);
  expect(bodyOf("discord", message).embeds[0].description.length).toBeLessThanOrEqual(4096);
  const event = bodyOf("pagerduty", message);
  expect(bytes(event)).toBeLessThan(512_000);
  expect(event.dedup_key.length).toBeLessThanOrEqual(255);
  const summary = event.payload?.summary ?? "";
  expect([Buffer.byteLength(summary) <= 1024, summary.isWellFormed()]).toEqual([true, true]);
});

import { expect, onTestFinished, test } from "vitest";
import { startModel } from "../../support/model.js";
import { asTrace } from "../../support/refunds.js";
import { startService } from "../../support/service.js";
import { agent } from "../../support/spans.js";
import { describeInBrowser } from "../../web/browser.js";

const GOOD = '{"reason": "It is polite", "score": true}';
const JUDGE = { LLMJudge: "The answer is polite" };
const SECRET = "card 4111";

async function judged(script, rule = {}) {
  const model = await startModel(({ body }) => script(JSON.stringify(body.messages).includes(SECRET)));
  onTestFinished(() => model.stop());
  const config = {
    models: { default: { base_url: model.url, model: "small" } },
    rules: [{ name: "polite", check: JUDGE, ...rule }],
  };
  const service = await startService(config);
  onTestFinished(() => service.stop());
  async function score(output) {
    const spans = asTrace([agent([0, 10], { input: "Hello", output })]);
    await service.send(spans);
    return (await service.scoresOf(spans[0].traceId))[0];
  }
  return { service, score };
}

const quoting = (status, text) => ({ status, body: { error: { message: `${text}: ${SECRET}` } } });

test("a flagged prompt costs only its own trace a score", async () => {
  const { service, score } = await judged((flagged) => (flagged ? quoting(403, "Your input was flagged") : GOOD));
  expect(await score(SECRET)).toMatchObject({ status: "error", reason: expect.stringContaining("was flagged") });
  expect((await score("Welcome")).status).toBe("pass");
  expect((await service.get("/status")).paused).toEqual([]);
});

test("the text of one trace's error is not in the pause, the log or another trace's score", async () => {
  const { service, score } = await judged(() => quoting(401, "Refused"));
  expect((await score(SECRET)).reason).toContain(SECRET);
  const other = await score("Welcome");
  const { paused } = await service.get("/status");
  expect([other.status, paused]).toMatchObject(["error", [{ rule: "polite", cause: "model" }]]);
  expect(JSON.stringify([other, paused, service.output])).not.toContain(SECRET);
});

test.each([
  { why: "a judge", check: JUDGE },
  { why: "a judge in a combined check", check: { All: ["NoLoops", JUDGE] } },
])("$why that is out of budget is shown as paused", async ({ check }) => {
  const { service, score } = await judged(() => GOOD, { check, budget: { calls_per_day: 1 } });
  await score("Welcome");
  expect((await service.get("/status")).paused).toEqual([]);
  await score("Goodbye");
  expect((await service.get("/status")).paused).toMatchObject([
    { rule: "polite", cause: "budget", reason: expect.stringContaining("calls_per_day: 1") },
  ]);
  const metrics = await (await fetch(`${service.url}/metrics`)).text();
  expect(metrics).toContain('spanjudge_rule_paused{rule="polite",cause="budget"} 1');
});

describeInBrowser("a rule that is out of budget", (open) => {
  test("is named on the overview", async () => {
    const { service, score } = await judged(() => GOOD, { budget: { calls_per_day: 0 } });
    await score("Welcome");
    const page = await open(service.url);
    await page.getByText(/is paused. The rule's budget/).waitFor();
  });
});

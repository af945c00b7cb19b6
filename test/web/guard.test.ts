import { fileURLToPath } from "node:url";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { isGuardRefusal } from "../../src/dialects/frameworks/spanjudge-guard.js";
import { refusalOf } from "../../src/guard/refusal.js";
import { refusalIn, whyStopped } from "../../src/web/trace/refusal.js";
import { asTrace, REFUND_RULE } from "../support/refunds.js";
import { startService, until } from "../support/service.js";
import { agent, tool } from "../support/spans.js";
import { describeInBrowser } from "./browser.js";

const REASON = "Look <b>it</b> up first.";
const REFUSAL = refusalOf([REASON]);

describe("the app reads a refusal as the service does", () => {
  test.each([
    { why: "the plain text", result: REFUSAL, reason: REASON },
    { why: "a framework's prefix", result: `Error: ${REFUSAL}`, reason: REASON },
    { why: "a host's tags", result: `<tool_use_error>${REFUSAL}</tool_use_error>`, reason: REASON },
    { why: "an error field", result: { error: REFUSAL }, reason: REASON },
    { why: "a reason field", result: { type: "execution-denied", reason: REFUSAL }, reason: REASON },
    { why: "two reasons", result: refusalOf(["One", "Two"]), reason: "One. Two." },
    { why: "no reason", result: refusalOf([]), reason: "" },
    { why: "a quotation", result: `The log says "${REFUSAL}"` },
    { why: "another field", result: { text: REFUSAL } },
    { why: "a person's refusal", result: "The user denied this call." },
    { why: "null", result: null },
    { why: "no result", result: undefined },
  ])("$why", ({ result, reason }) => {
    expect(refusalIn(result)).toBe(reason);
    expect(isGuardRefusal(result)).toBe(reason !== undefined);
  });

  test("a call that ran was not stopped, whatever it returned", () => {
    expect(whyStopped({ outcome: "succeeded", result: REFUSAL })).toBeUndefined();
  });
});

const shows = (locator, texts) => expect.poll(() => locator.allTextContents(), { timeout: 30_000 }).toEqual(texts);
const figures = (page) => page.getByRole("region", { name: "Guard" }).locator(".figure-value");

describeInBrowser("the demo's stopped refund", (open) => {
  const WHY = /issue_refund \(order_id A-1025\).* lookup_order/;
  let service;
  let address;
  beforeAll(async () => {
    const rules = fileURLToPath(new URL("../../examples/spanjudge.yaml", import.meta.url));
    service = await startService(rules, { args: ["--demo"] });
    address = await until(() => /See the stopped call: (\S+)/.exec(service.output.stdout)?.[1], "the demo");
    await service.idle();
  });
  afterAll(() => service?.stop());

  test("is in the tree, the details and the conversation", async () => {
    expect(service.output.stdout).toContain("The guard stopped a call of issue_refund.");
    const page = await open(address);
    const refunds = page.getByRole("treeitem").filter({ hasText: "execute_tool issue_refund" });
    await shows(refunds, [expect.stringMatching(WHY), expect.not.stringContaining("Stopped")]);
    await shows(refunds.locator(".badge"), ["Stopped"]);
    await refunds.first().click();
    await shows(page.getByRole("region", { name: "Details" }).getByRole("status"), [expect.stringMatching(WHY)]);
    await page.locator('a[href^="#/conversations/"]').first().click();
    await shows(page.locator(".turn .calls .badge"), ["Stopped"]);
    await shows(page.locator(".turn summary:has(.badge)"), [expect.stringMatching(WHY)]);
  });

  test("is counted on the page of the one enforced rule", async () => {
    const page = await open(service.url);
    await shows(page.locator(".row:has(> .tag) > .rule-name"), ["refund-after-lookup"]);
    await page.getByRole("link", { name: "refund-after-lookup" }).click();
    await shows(figures(page), ["4", "1", "0", "0"]);
    await page.locator(".page-header").getByText("enforced: deny").waitFor();
    await page.goto(`${service.url}/#/rules/no-loops`);
    await page.getByRole("heading", { name: "no-loops" }).waitFor();
    await page.getByRole("region", { name: "Trend" }).waitFor();
    await shows(page.getByRole("region", { name: "Guard" }), []);
  });
});

describeInBrowser("the guard in the app", (open) => {
  async function start(config, options) {
    const service = await startService(config, options);
    onTestFinished(() => service.stop());
    return service;
  }

  test("tells a stopped call from a failure and from a person's refusal", async () => {
    const service = await start({ rules: [REFUND_RULE] });
    const ended = (name, at, outcome) => {
      const call = tool(name, [at, at + 1], { args: {}, result: "No." });
      return { ...call, attributes: { ...call.attributes, "spanjudge.outcome": outcome } };
    };
    const stopped = tool("pay", [1, 2], { args: {}, result: REFUSAL });
    const spans = asTrace([agent([0, 9]), stopped, ended("mail", 3, "failed"), ended("wipe", 5, "denied")]);
    await service.send(spans);
    await service.scoresOf(spans[0].traceId);
    const page = await open(`${service.url}/#/traces/${spans[0].traceId}`);
    await shows(page.locator(".span-row .badge"), ["Stopped", "failed", "denied"]);
    await shows(page.locator(".stop-reason"), [REASON]);
  });

  test("shows each mode's decisions before any trace has arrived", async () => {
    const rules = ["ask", "log"].map((enforce) => ({ ...REFUND_RULE, name: enforce, enforce }));
    const service = await start({
      rules: [...rules, { ...REFUND_RULE, name: "off", enforce: "deny", enabled: false }],
    });
    await service.api("POST", "/guard/check", {
      messages: [],
      call: { name: "issue_refund", arguments: { order_id: "A-1" } },
    });
    await shows(figures(await open(`${service.url}/#/rules/ask`)), ["1", "0", "1", "0"]);
    await shows(figures(await open(`${service.url}/#/rules/log`)), ["1", "0", "0", "1"]);
    const off = await open(`${service.url}/#/rules/off`);
    await shows(off.locator(".page-header .tag"), ["v1", "from the config file", "disabled"]);
  });

  test("the demo says so if no rule stops its refund", async () => {
    const { output } = await start({ rules: [REFUND_RULE] }, { args: ["--demo"] });
    await until(() => output.stdout.includes("The guard allowed a refund without a lookup"), "the demo");
    expect(output.stdout).not.toContain("stopped");
  });
});

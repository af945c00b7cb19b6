import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { treeOf } from "../../src/web/trace/tree.js";
import { startModel } from "../support/model.js";
import { asTrace, REFUND_RULE, refundRun } from "../support/refunds.js";
import { startService, until } from "../support/service.js";
import { agent, chat, idOf, span, tool } from "../support/spans.js";
import { describeInBrowser } from "./browser.js";

describe("the waterfall's rows", () => {
  test.each([
    { why: "children under their parent", links: ["a", "b", "c<a", "d<c"], rows: "a0 c1 d2 b0" },
    { why: "a child that started first", links: ["b<a", "a"], rows: "a0 b1" },
    { why: "a span whose parent is missing", links: ["a", "b<gone", "c<b"], rows: "a0 b0 c1" },
    { why: "a span that is its own parent", links: ["a<a"], rows: "a0" },
    { why: "a cycle and what hangs from it", links: ["c<b", "a<b", "b<a"], rows: "b0 c1 a1" },
  ])("hold $why", ({ links, rows }) => {
    const spans = links.map((link) => {
      const [name, parent = null] = link.split("<");
      return { span_id: name, name, parent_span_id: parent, start_time: "2026-01-01T00:00:00.000Z", duration: 1 };
    });
    const tree = treeOf({ spans, variables: { tool_calls: [] } });
    expect(tree.rows.map(({ name, depth }) => name + depth).join(" ")).toBe(rows);
  });
});

const MARKUP = '<img src="x" onerror="alert(1)"><b>bold</b>';

describeInBrowser("the trace page", (open) => {
  let service;
  let model;
  beforeAll(async () => {
    model = await startModel(() => JSON.stringify({ reason: `It says ${MARKUP}`, score: false }));
    service = await startService({
      max_wait_seconds: 0.05,
      conversation_settle_seconds: 0.02,
      models: { default: { base_url: model.url, model: "scripted" } },
      rules: [
        REFUND_RULE,
        { name: "looked-up", when: { tool: "lookup_order" }, check: { HasMatchingSpan: { tool: "lookup_order" } } },
        { name: "polite", when: { service: "judged" }, check: { LLMJudge: "The answer is polite." } },
        { name: "no-deletes", scope: "conversation", check: { NoMatchingSpan: { tool: "delete_account" } } },
      ],
    });
  });
  afterAll(() => Promise.all([service?.stop(), model?.stop()]));

  async function show(spans, query = "") {
    await service.send(spans);
    await service.scoresOf(spans[0].traceId);
    const page = await open(`${service.url}/#/traces/${spans[0].traceId}${query}`);
    await page.getByRole("treeitem").first().waitFor();
    return page;
  }
  const shows = (locator, texts) => expect.poll(() => locator.allTextContents(), { timeout: 30_000 }).toEqual(texts);
  const selected = (page) => page.getByRole("treeitem", { selected: true }).locator(".span-name");
  const details = (page) => page.getByRole("region", { name: "Details" });

  test("lights the evidence of the worst score, and then of the one chosen", async () => {
    const page = await show(refundRun(false));
    await shows(page.locator(".span-row:has(.offender) .span-name"), ["execute_tool issue_refund"]);
    await shows(selected(page), ["execute_tool issue_refund"]);
    expect(await details(page).textContent()).toContain('"refunded": true');
    expect(await page.getByRole("region", { name: "Scores" }).textContent()).toContain("polite");

    await page.keyboard.press("t");
    await page.keyboard.press("Home");
    await page.keyboard.press("ArrowLeft");
    await shows(page.locator(".span-name"), ["invoke_agent support"]);
    await page.getByRole("button", { name: /^looked-up/ }).click();
    await shows(page.locator(".lit .span-name"), ["execute_tool lookup_order"]);
    await shows(page.locator(".offender"), []);

    await page.getByRole("tree").press("ArrowDown");
    await page.waitForURL(new RegExp(`span=${idOf("answer")}`));
    await page.reload();
    await shows(selected(page), ["chat small"]);
    await shows(page.locator(".lit .span-name"), ["execute_tool lookup_order"]);
  });

  test("saves a person's disagreement beside the rule's score, and removes it", async () => {
    const spans = refundRun(false);
    const page = await show(spans, `?rule=${REFUND_RULE.name}`);
    const people = async () => (await service.get(`/scores?source=human&trace_id=${spans[0].traceId}`)).items;
    await page.getByLabel("Your name").fill("first reviewer");
    await page.getByRole("button", { name: "Disagree" }).click();
    const remove = page.getByRole("button", { name: "Remove first reviewer's score" });
    await remove.waitFor();
    expect(await people()).toMatchObject([{ rule: REFUND_RULE.name, status: "pass" }]);
    await remove.click();
    await remove.waitFor({ state: "detached" });
    expect(await people()).toEqual([]);
  });

  test("shows markup as text in a name, a message, a reason and a judge's prompt", async () => {
    const spans = [chat("reply", [1, 9], { input: "Hello", output: MARKUP, name: MARKUP }), agent([0, 10])];
    const page = await show(asTrace(spans, { service: "judged" }));
    await shows(page.locator(".chosen .value"), [expect.stringContaining(`It says ${MARKUP}`)]);
    expect(await page.getByRole("region", { name: "Prompt" }).textContent()).toContain(MARKUP);
    expect(await page.locator("main img, main b").count()).toBe(0);
    await page.getByRole("treeitem").last().click();
    await shows(selected(page), [MARKUP]);
    await shows(page.locator(".from-assistant .bubble"), [MARKUP]);
    expect(await page.locator("main img, main b").count()).toBe(0);
  });

  test("shows a call seen only in messages, a long value in part, and that spans are missing", async () => {
    const asks = { role: "assistant", parts: [{ type: "tool_call", id: "1", name: "get_weather", arguments: {} }] };
    const result = {
      role: "tool",
      parts: [{ type: "tool_call_response", id: "1", response: `${"rain ".repeat(9000)}end` }],
    };
    const user = { role: "user", parts: [{ type: "text", content: "Weather?" }] };
    const page = await show(
      asTrace([
        chat("ask", [1, 2], { input: [user], output: [asks] }),
        chat("answer", [3, 4], { input: [user, asks, result], output: "Rain." }),
      ]),
    );
    await page.getByText("This trace is incomplete").waitFor();
    await page.getByRole("treeitem", { name: /get_weather.*seen only in messages/ }).click();
    const box = page.getByRole("region", { name: "Result" });
    expect((await box.textContent()).length).toBeLessThan(2000);
    await box.getByRole("button", { name: "Show all 45,003 characters" }).click();
    await shows(box.locator("pre"), [expect.stringMatching(/rain end$/)]);
  });

  test("keeps the page small at 10,000 spans, half of them nested, and reaches each end", async () => {
    const steps = Array.from({ length: 9998 }, (_, n) =>
      span(`step-${n}`, [n + 1, n < 5000 ? 6000 : n + 2], { parent: n > 0 && n < 5000 ? `step-${n - 1}` : "root" }),
    );
    const refund = tool("issue_refund", [5000, 5001], { args: { order_id: "A-1" }, parent: "step-4999" });
    const page = await show(asTrace([...steps, refund, agent([0, 10_000])]));
    const inView = (text) =>
      page.waitForFunction((text) => {
        const row = [...document.querySelectorAll(".span-name")].find((name) => name.textContent === text);
        const box = row?.getBoundingClientRect();
        return box && document.elementFromPoint(box.x + 2, box.y + box.height / 2) === row;
      }, text);
    await inView("execute_tool issue_refund");
    expect(await page.locator("main *").count()).toBeLessThan(1000);

    await page.getByRole("tree").press("End");
    await inView("step-9997");
    await page.getByRole("tree").evaluate((tree) => tree.scrollTo(0, 0));
    await inView("invoke_agent support");
    await page.keyboard.press("/");
    await page.keyboard.type("step-7777");
    await shows(page.locator(".span-name"), ["step-7777"]);
    await page.getByRole("button", { name: /^refund-after-lookup/ }).click();
    await inView("execute_tool issue_refund");
    expect(await page.locator("main *").count()).toBeLessThan(1000);
  });

  test("leads from a conversation's score to the offending turn and span", async () => {
    const attributes = { "gen_ai.conversation.id": "chat/7 #1" };
    for (const [n, name] of ["find_account", "delete_account", "send_survey"].entries()) {
      const root = agent([n * 10, n * 10 + 9], { input: `Request ${n}`, output: `Answer ${n}`, attributes });
      await service.send(asTrace([tool(name, [n * 10 + 1, n * 10 + 2], { args: {} }), root]));
    }
    await until(async () => (await service.get("/scores?rule=no-deletes&status=fail")).items.length > 0);
    await service.idle();
    const page = await open(`${service.url}/#/conversations/${encodeURIComponent("chat/7 #1")}`);
    await shows(page.locator(".from-user .bubble"), ["Request 0", "Request 1", "Request 2"]);
    await shows(page.locator(".calls strong"), ["find_account", "delete_account", "send_survey"]);
    await shows(page.locator(".turn:has(.offender) h2"), ["Turn 2"]);
    await page.getByRole("link", { name: /^Turn 2/ }).click();
    await shows(page.locator(".span-row:has(.offender) .span-name"), ["execute_tool delete_account"]);
  });
});

import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { asTrace, REFUND_RULE, refundRun } from "../../support/refunds.js";
import { startService, until } from "../../support/service.js";
import { agent, idOf, tool } from "../../support/spans.js";

const IDENTIFY = {
  name: "identify-first",
  scope: "conversation",
  check: { Precedes: { first: { tool: "verify_customer" }, then: { tool: "issue_refund" } } },
};

const turn = (conversation, second, toolName) =>
  asTrace([
    tool(toolName, [second * 1000 + 10, second * 1000 + 20], { args: {} }),
    agent([second * 1000, second * 1000 + 50], {
      input: `Turn ${second}`,
      output: "Done",
      attributes: { "gen_ai.conversation.id": conversation },
    }),
  ]);

describe("conversations", () => {
  let service;
  beforeAll(async () => {
    const after = { name: "after", scope: "conversation", requires: [IDENTIFY.name], check: "NoLoops" };
    service = await startService({ conversation_settle_seconds: 0.05, rules: [after, IDENTIFY] });
  });
  afterAll(() => service.stop());

  async function readAfter(spans, id) {
    await service.send(spans);
    await service.idle();
    return service.get(`/conversations/${encodeURIComponent(id)}`);
  }

  test("are scored as a whole, and again when a turn arrives", async () => {
    const id = "a/b c";
    const [first, fourth] = [turn(id, 1, "verify_customer"), turn(id, 4, "issue_refund")];
    expect((await readAfter([...fourth, ...turn(id, 5, "send_mail")], id)).scores).toMatchObject([
      {
        rule: IDENTIFY.name,
        status: "fail",
        conversation_id: id,
        trace_id: fourth[0].traceId,
        span_ids: [idOf("issue_refund")],
      },
      { rule: "after", status: "skip" },
    ]);
    expect((await service.get("/traces?status=fail")).items).toMatchObject([{ trace_id: fourth[0].traceId }]);

    expect(await readAfter(first, id)).toMatchObject({
      pending: false,
      traces: [{ input: "Turn 1" }, { input: "Turn 4" }, { input: "Turn 5" }],
      variables: { tool_calls: [{ name: "verify_customer" }, { name: "issue_refund" }, { name: "send_mail" }] },
      scores: [{ status: "pass" }, { status: "pass" }],
    });
    expect((await service.get("/traces?status=fail")).items).toEqual([]);
    expect((await service.get(`/rules/${IDENTIFY.name}/stats`)).counts).toMatchObject({ pass: 1, fail: 0 });
  });

  test("that lost a turn to deletion draw no verdict from its absence", async () => {
    const first = turn("cut", 1, "verify_customer");
    await readAfter(first, "cut");
    await service.api("DELETE", `/traces/${first[0].traceId}`);
    expect((await readAfter(turn("cut", 2, "issue_refund"), "cut")).scores[0]).toMatchObject({
      rule: IDENTIFY.name,
      status: "inconclusive",
    });
  });

  test("can be tried and backfilled", async () => {
    await readAfter([...turn("old", 1, "verify_customer"), ...turn("old", 2, "issue_refund")], "old");
    await service.api("POST", "/rules", { ...IDENTIFY, name: "late" });
    expect((await service.get("/conversations/old")).unscored).toEqual([
      { rule: "late", reason: expect.stringMatching(/backfill/) },
    ]);
    const tried = (await service.api("POST", "/rules/late/test", {})).body.items;
    expect(tried.filter((score) => score.conversation_id === "old")).toMatchObject([{ status: "pass" }]);
    await service.api("POST", "/rules/late/backfill", {});
    await until(async () => (await service.get("/rules/late/backfill")).items[0].state === "done");
    expect((await service.get("/scores?rule=late&conversation_id=old")).items).toMatchObject([{ status: "pass" }]);
  });

  test("a trace outside any says so, and a required rule cannot be deleted", async () => {
    const spans = refundRun(true);
    await service.send(spans);
    expect((await service.get(`/traces/${spans[0].traceId}?wait=30`)).unscored[0].reason).toMatch(/no conversation id/);
    expect((await service.api("GET", "/conversations/none")).status).toBe(404);
    await service.api("POST", "/rules", { name: "base", check: "NoLoops" });
    await service.api("POST", "/rules", { name: "top", check: "NoLoops", requires: ["base"] });
    expect((await service.api("DELETE", "/rules/base")).status).toBe(409);
    expect((await service.api("PUT", "/rules/base", { check: "NoLoops", requires: ["top"] })).body.detail).toMatch(
      /require itself/,
    );
  });
});

describe("stored traces", () => {
  const runs = Array.from({ length: 450 }, (_, index) => refundRun(index % 3 > 0));
  const [bad, good] = runs.map((spans) => spans[0].traceId);
  let service;
  beforeAll(async () => {
    service = await startService();
    await service.send(runs.flat());
    await service.idle();
  });
  afterAll(() => service.stop());

  test("are searched by span query, page by page", async () => {
    const query = {
      kind: "tool",
      some_ancestor_has: { some_child_has: { tool: "issue_refund", followed_by: { tool: "lookup_order" } } },
    };
    const found = [];
    for (let cursor; cursor !== null; ) {
      const { body } = await service.api("POST", "/spans/search", { query, limit: 67, cursor });
      found.push(...body.items.map((item) => `${item.trace_id} ${item.tool}`));
      cursor = body.next_cursor;
    }
    const expected = runs
      .filter((_, index) => index % 3 === 0)
      .flatMap(([{ traceId }]) => [`${traceId} issue_refund`, `${traceId} lookup_order`]);
    expect(found.sort()).toEqual(expected.sort());
  });

  test("a test of an unsaved rule stores nothing, and locates its errors", async () => {
    const path = `/rules/${REFUND_RULE.name}/test`;
    expect((await service.api("POST", path, { trace_ids: [bad, good], rule: REFUND_RULE })).body).toMatchObject({
      items: [{ status: "fail" }, { status: "pass" }],
      summary: { traces: 2, pass_rate: 0.5 },
    });
    expect((await service.api("POST", path, { rule: "\ncheck: Nope" })).body.errors).toMatchObject([{ line: 2 }]);
    expect((await service.api("POST", path, {})).status).toBe(404);
    expect((await service.get("/scores")).items).toEqual([]);
  });

  test("a backfill outlasts a restart, skips what its version has scored, and can be cancelled", async () => {
    const path = `/rules/${REFUND_RULE.name}/backfill`;
    const before = new Date().toISOString();
    await service.stop();
    const idle = await startService({ rules: [REFUND_RULE] }, { db: service.db, args: ["--role", "ingest"] });
    onTestFinished(() => idle.stop());
    const cancelled = (await idle.api("POST", path, {})).body;
    expect((await idle.api("DELETE", `${path}/${cancelled.id}`)).body).toMatchObject({
      state: "cancelled",
      total: 450,
      scored: 0,
    });
    const started = await idle.api("POST", path, { trace_ids: [good, bad] });
    expect(started).toMatchObject({ status: 202, body: { state: "running", total: 2 } });
    await idle.stop("SIGKILL");

    service = await startService({ rules: [REFUND_RULE] }, { db: service.db });
    const ended = ({ id }) =>
      until(async () =>
        (await service.get(`${path}/${id}`)).state === "done" ? service.get(`${path}/${id}`) : undefined,
      );
    expect(await ended(started.body)).toMatchObject({ scored: 2, passed_over: 0 });
    expect(await ended((await service.api("POST", path, { from: "2020-01-01" })).body)).toMatchObject({
      total: 450,
      scored: 448,
      passed_over: 2,
    });
    expect((await service.get(`/rules/${REFUND_RULE.name}/stats?to=${before}`)).counts).toMatchObject({
      pass: 300,
      fail: 150,
    });
  });
});

import Sqlite from "better-sqlite3";
import fc from "fast-check";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { evaluate } from "../../support/check.js";
import { asTrace, REFUND_RULE, refundRun } from "../../support/refunds.js";
import { startService } from "../../support/service.js";
import { agent, chat, retrieval, span, tool } from "../../support/spans.js";

const RULES = [
  REFUND_RULE,
  { name: "retrieve", check: "RetrievalBeforeGeneration" },
  { name: "loops", check: { NoLoops: { max_repeats: 1 } } },
  { name: "tools", check: { ToolCalls: { must_include: ["lookup_order", "issue_refund"], ordered: true } } },
  { name: "tree", check: { HasMatchingSpan: { kind: "agent", some_descendant_has: { failed: true } } } },
  { name: "each", each: { kind: "tool" }, check: { NoMatchingSpan: { failed: true } } },
];

let service;
beforeAll(async () => {
  service = await startService({ rules: RULES, settle_seconds: 0, max_wait_seconds: 0 });
});
afterAll(() => service.stop());

async function started(config, options) {
  const own = await startService(config, options);
  onTestFinished(() => own.stop());
  return own;
}

const step = fc.record({
  kind: fc.constantFrom("lookup_order", "issue_refund", "chat", "retrieval", "step"),
  order_id: fc.constantFrom("A-1", "A-2"),
  length: fc.integer({ min: 1, max: 25 }),
  parent: fc.nat(),
  failed: fc.boolean(),
});

function spansOf(steps) {
  const built = steps.map(({ kind, order_id, length, parent, failed }, index) => {
    const [id, times] = [`s${index}`, [10 * (index + 1), 10 * (index + 1) + length + 0.1]];
    const under = parent % (index + 1);
    const options = { parent: under === index ? "root" : `s${under}`, failed };
    if (kind === "chat") return chat(id, times, { ...options, output: `Answer ${index}` });
    if (kind === "retrieval") return retrieval(id, times, options);
    return kind === "step"
      ? span(id, times, { parent: options.parent })
      : tool(kind, times, { ...options, id, args: { order_id } });
  });
  return asTrace([...built, agent([0, 500])]);
}

test("shuffling, splitting and repeating a trace's spans never changes its final scores", async () => {
  const delivery = fc.array(step, { minLength: 1, maxLength: 8 }).chain((steps) => {
    const all = Array.from({ length: steps.length + 1 }, (_, index) => index);
    const sent = fc.array(fc.constantFrom(...all), { maxLength: 4 }).chain((repeats) => {
      const length = all.length + repeats.length;
      return fc.shuffledSubarray([...all, ...repeats], { minLength: length });
    });
    const gaps = fc.array(fc.constantFrom("none", "together", "after", "scored"), { minLength: 13, maxLength: 13 });
    return fc.record({ steps: fc.constant(steps), sent, gaps });
  });
  const comparable = (scores) =>
    scores.map(({ created_at, ...score }) => score).sort((a, b) => a.id.localeCompare(b.id));

  await fc.assert(
    fc.asyncProperty(delivery, async ({ steps, sent, gaps }) => {
      const spans = spansOf(steps);
      const [inFlight, batch] = [[], []];
      for (const [at, index] of sent.entries()) {
        batch.push(spans[index]);
        if (gaps[at] === "none" && at < sent.length - 1) continue;
        inFlight.push(service.send(batch.splice(0)));
        if (gaps[at] !== "together") await Promise.all(inFlight);
        if (gaps[at] === "scored") await service.idle();
      }
      await Promise.all(inFlight);
      const { scores } = await evaluate({ rules: RULES }, spans);
      expect(comparable(await service.scoresOf(spans[0].traceId))).toEqual(comparable(scores));
    }),
    { seed: 20_260_301, numRuns: 40 },
  );

  const stored = (await service.get("/scores?rule=each&limit=1000")).items;
  const { counts } = await service.get("/rules/each/stats");
  for (const status of ["pass", "fail", "inconclusive"])
    expect(counts[status]).toBe(stored.filter((score) => score.status === status).length);
});

test("a late span corrects the verdict, and a repeat changes nothing", async () => {
  const spans = refundRun(true);
  const verdict = async () => (await service.scoresOf(spans[0].traceId)).find(({ rule }) => rule === REFUND_RULE.name);
  await service.send(spans.toSpliced(1, 1));
  expect((await verdict()).status).toBe("fail");
  await service.send([spans[1]]);
  const corrected = await verdict();
  expect(corrected.status).toBe("pass");
  await service.send(spans);
  expect(await verdict()).toEqual(corrected);
});

test("no verdict comes before a trace settles, unless its root says that it is final", async () => {
  const slow = await started({ rules: [REFUND_RULE], settle_seconds: 3600 });
  const [waiting, final] = [refundRun(true), refundRun(true, { attributes: { "spanjudge.final": true } })];
  await slow.send([...waiting, ...final]);
  expect(await slow.scoresOf(final[0].traceId)).toMatchObject([{ status: "pass" }]);
  expect(await slow.get(`/traces/${waiting[0].traceId}`)).toMatchObject({
    pending: true,
    scores: [],
    unscored: [{ reason: expect.stringMatching(/settling/) }],
  });
  expect(await slow.get("/status")).toMatchObject({ traces: 2, pending: 1 });
});

test("?wait waits for a trace to arrive", async () => {
  const spans = refundRun(false);
  const waiting = service.scoresOf(spans[0].traceId);
  await service.get("/status");
  await service.send(spans);
  expect((await waiting)[0]).toMatchObject({ status: "fail" });
});

test("acknowledged traces and stored rules survive a kill, and an edited file rule gets a new version", async () => {
  const before = await started({ rules: [REFUND_RULE] }, { args: ["--role", "ingest"] });
  const spans = refundRun(false);
  await before.api("POST", "/rules", { name: "loops", check: "NoLoops" });
  await before.send(spans);
  await before.stop("SIGKILL");

  const after = await started({ rules: [{ ...REFUND_RULE, description: "Edited" }] }, { db: before.db });
  expect(await after.scoresOf(spans[0].traceId)).toMatchObject([
    { rule: REFUND_RULE.name, rule_version: 2, status: "fail" },
    { rule: "loops", rule_version: 1, status: "pass" },
  ]);
  expect(await after.stop()).toBe(0);

  const file = new Sqlite(before.db);
  file.exec("INSERT INTO migrations VALUES (999, 0)");
  file.close();
  await expect(startService({}, { db: before.db })).rejects.toThrow(/exited with 2: .*format 999.*Upgrade Spanjudge/);
});

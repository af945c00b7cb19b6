import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { agreementOf } from "../../../src/analytics/agreement.js";
import { commonReasons } from "../../../src/analytics/common-reasons.js";
import { ruleStats } from "../../../src/analytics/rule-stats.js";
import { LEASE_MS } from "../../../src/store/review/items.js";
import { isPostgres, openStore } from "../../../src/store/store.js";
import { bothDatabases } from "../../support/databases.js";

const T0 = Date.parse("2026-03-01T10:00:00Z");
const idOf = (index) => index.toString(16).padStart(32, "0");
const subjects = (...indexes) => indexes.map((index) => ({ trace_id: idOf(index), span_id: null }));
const yes = () => [{ rule: "r", value: 1 }];

describe.each(bothDatabases())("review on $name", ({ fresh }) => {
  let location;
  let store;
  beforeEach(async () => {
    location = await fresh();
    store = await openStore(location);
    await store.reviewQueues.save({ name: "q" }, { onlyNew: true }, T0);
  });
  afterEach(() => store.close());

  /** Stores a trace for each entry, which has the fields of its score, or a list of them. */
  async function scored(entries, service = () => "support") {
    const chunk = { signal: "traces", bytes: Buffer.from([0]), records: 1, hasRoot: true, final: true, name: "run" };
    const chunks = entries.map((_, at) => ({ ...chunk, traceId: idOf(at), service: service(at), startMs: T0 }));
    await store.writer.append(chunks, { settleMs: 0, maxWaitMs: 0, maxRecords: 10 }, T0);
    const claims = await store.queue.claim({ traces: 5000, records: 50_000, leaseMs: 5000 }, T0 + 1);
    const base = { id: "s", rule: "r", rule_version: 1, span_id: null, conversation_id: null, status: "pass" };
    const rest = { value: null, label: null, reason: "", span_ids: [], details: {}, source: "rule" };
    const resultOf = ({ traceId }) => ({
      scores: [entries[Number.parseInt(traceId, 16)]]
        .flat()
        .map((own) => ({ ...base, ...rest, trace_id: traceId, created_at: new Date(T0).toISOString(), ...own })),
      unscored: [],
      deferred: [],
      rules: ["r"],
    });
    await store.queue.finish(
      claims.map((claim) => [claim, resultOf(claim)]),
      T0 + 1,
    );
  }
  const say = (index, opinion) => store.humanScores.add(idOf(index), { rule: "r", ...opinion }, T0);
  const people = async (index) => (await store.scores.ofTrace(idOf(index))).filter(({ source }) => source === "human");
  const next = (reviewer, now = T0) => store.reviewItems.next("q", reviewer, now);
  const submit = ({ id }, reviewer, read = yes, now = T0) =>
    store.reviewItems.submit({ queue: "q", id, reviewer }, read, now);
  const counts = async (now = T0) => (await store.reviewQueues.get("q", now)).counts;
  async function queued(n) {
    await scored(Array(n).fill({}));
    await store.reviewItems.add("q", subjects(...Array(n).keys()), 0, T0);
  }

  test("people's scores survive rescoring, and enter neither stats nor a trace's status", async () => {
    await scored([{}]);
    await say(0, { value: 1, reviewer: "a" });
    const changed = await say(0, { value: 0, reviewer: "a" });
    const unnamed = [await say(0, { value: 0 }), await say(0, { value: 0 })];
    await scored([{ reason: "again" }]);
    expect(await people(0)).toEqual([changed, ...unnamed]);
    expect((await ruleStats(store, { rule: "r" })).counts).toMatchObject({ pass: 1, fail: 0 });
    expect((await store.traces.find(idOf(0))).summary.status).toBe("pass");
    expect(await store.humanScores.remove(idOf(0), "s")).toBe(false);
    expect(await store.humanScores.remove(idOf(0), changed.id)).toBe(true);
    expect(await people(0)).toEqual(unnamed);
    expect(await say(1, { value: 1 })).toBeUndefined();
  });

  test("items go by priority, then age, in lists as in turns", async () => {
    await scored(Array(4).fill({}));
    expect(await store.reviewItems.add("q", subjects(2, 0, 0, 9), 0, T0)).toEqual({ added: 2, already: 0 });
    expect(await store.reviewItems.add("q", subjects(0, 3), 5, T0)).toEqual({ added: 1, already: 1 });
    await store.reviewItems.add("q", subjects(1), -1, T0);
    const first = await store.reviewItems.list("q", "pending", { limit: 2 }, T0);
    const second = await store.reviewItems.list("q", undefined, { limit: 2, cursor: first.next_cursor }, T0);
    const turns = [await next(), await next(), await next(), await next()];
    for (const items of [turns, [...first.items, ...second.items]])
      expect(items.map(({ trace_id }) => trace_id)).toEqual([3, 2, 0, 1].map(idOf));
    expect(await next()).toBeUndefined();
  });

  test("two people never get one item, and one person gets only one, across nodes", async () => {
    await queued(20);
    const other = isPostgres(location) ? await openStore(location) : store;
    const everywhere = (call) => Promise.allSettled([store, other].map(({ reviewItems }) => call(reviewItems)));
    const asked = await Promise.all(
      Array.from({ length: 25 }, (_, at) => everywhere((items) => items.next("q", `r${at}`, T0))),
    );
    for (const [here, there] of asked) expect(here).toEqual(there);
    const items = asked.flatMap(([{ value }]) => value ?? []);
    expect([items.length, new Set(items.map(({ id }) => id)).size]).toEqual([20, 20]);
    const [{ id, reviewer }] = items;
    const twice = await everywhere((items) => items.submit({ queue: "q", id, reviewer }, yes, T0));
    expect(twice.map(({ reason }) => reason?.code).sort()).toEqual(["conflict", undefined]);
    if (other !== store) await other.close();
  });

  test("a lease lapses, and is good until someone else takes the item", async () => {
    await queued(2);
    const [first, second] = [await next("a"), await next("b")];
    const later = T0 + LEASE_MS;
    expect(await next("c", later - 1)).toBeUndefined();
    expect(await counts(later)).toMatchObject({ pending: 2, claimed: 0 });
    expect((await next("c", later)).id).toBe(first.id);
    await expect(submit(first, "a", yes, later)).rejects.toMatchObject({ code: "conflict" });
    await submit(second, "b", yes, later);
    await store.reviewItems.skip({ queue: "q", id: first.id, reviewer: "c" }, later);
    expect(await counts(later)).toEqual({ pending: 0, claimed: 0, done: 1, skipped: 1 });
  });

  test("a submit needs a lease, and files all or nothing", async () => {
    await queued(1);
    await expect(submit({ id: "1" })).rejects.toMatchObject({ code: "conflict" });
    const item = await next();
    await expect(submit(item, undefined, () => [...yes(), { rule: null, value: 1 }])).rejects.toThrow(/null/i);
    expect([await people(0), (await counts()).claimed]).toEqual([[], 1]);
    expect((await submit(item)).state).toBe("done");
  });

  test("items go with their trace, and scores outlive their queue", async () => {
    await queued(2);
    await submit(await next());
    await store.deletion.erase([idOf(1)], { conversations: [], scrub: false }, T0);
    expect(await counts()).toMatchObject({ pending: 0, done: 1 });
    await store.reviewQueues.remove("q");
    expect([await store.reviewQueues.list(T0), (await people(0)).length]).toEqual([[], 1]);
  });

  test("reviewing mostly failures does not bias the corrected pass rate", async () => {
    await scored([...Array(10).fill({ status: "fail" }), ...Array(90).fill({}), { status: "error" }]);
    for (let at = 0; at < 10; at++) await say(at, { value: Number(at < 4) });
    expect(await agreementOf(store, { rule: "r" })).toMatchObject({ n: 10, corrected_pass_rate: null });
    for (const at of [10, 11, 12, 13, 14, 100]) await say(at, { value: Number(at !== 10) });
    const agreement = await agreementOf(store, { rule: "r" });
    expect(agreement).toMatchObject({
      n: 15,
      accuracy: 10 / 15,
      confusion: {
        labels: ["pass", "fail"],
        counts: [
          [4, 4],
          [1, 6],
        ],
      },
      sensitivity: 4 / 8,
      specificity: 6 / 7,
      left_out: { error: 1, tied: 0 },
      pass_rate: 0.9,
      corrected_pass_rate: expect.closeTo(0.9 * 0.8 + 0.1 * 0.4, 12),
    });
    expect(agreement.disagreements.map(({ trace_id }) => trace_id).sort()).toEqual([0, 1, 2, 3, 10].map(idOf));
    for (const filter of [{ service: "other" }, { to: T0 }, { from: T0 + 1 }])
      expect(await agreementOf(store, { rule: "r", ...filter })).toMatchObject({ n: 0, accuracy: null, kappa: null });
  });

  test("a score on a span pairs with that span's, and free labels keep the table small", async () => {
    await scored([[{ span_id: "a" }, { span_id: "b", status: "fail" }]]);
    await say(0, { span_id: "b", value: 0 });
    expect(await agreementOf(store, { rule: "r" })).toMatchObject({ n: 1, accuracy: 1 });
    await scored([Array.from({ length: 60 }, (_, at) => ({ span_id: `${at}`, status: "scored", label: `l${at}` }))]);
    await say(0, { label: "l0" });
    const { n, confusion } = await agreementOf(store, { rule: "r" });
    expect([n, confusion.labels.length, confusion.counts.flat().reduce((a, b) => a + b)]).toEqual([60, 51, 60]);
  });

  test("services, groups and the latest 2,000 reasons", async () => {
    const failures = Array.from({ length: 1100 }, (_, at) => ({
      status: "fail",
      reason: at % 4 ? `Took ${at} s` : "Late",
    }));
    await scored([failures, failures, {}], (at) => (at === 0 ? "support" : "billing"));
    expect(await store.stats.services()).toEqual(["billing", "support"]);
    const { groups } = await ruleStats(store, { rule: "r" }, { group_by: "service" });
    expect(groups).toMatchObject([
      { key: "billing", pass_rate: 1 / 1101 },
      { key: "support", interval: { low: 0 } },
    ]);
    const { sampled, items } = await commonReasons(store, { rule: "r", status: "fail" });
    expect([sampled, ...items.map(({ reason, count, examples }) => [reason, count, examples.length])]).toEqual([
      2000,
      ["Took … s", 1500, 3],
      ["Late", 500, 3],
    ]);
  });
});

import fc from "fast-check";
import { afterAll, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { alertSchema } from "../../../src/config/alerts.js";
import { alertStatus, evaluateAlert } from "../../../src/pipeline/alerts/state-machine.js";
import { withOutbox } from "../../../src/store/queues/export-outbox.js";
import { replaceScores, ruleScoresOf } from "../../../src/store/scores/rows.js";
import { connect, openStore } from "../../../src/store/store.js";
import { bothDatabases } from "../../support/databases.js";
import { rowAt, T0 } from "./support.js";

const alertOf = (terms) =>
  alertSchema.parse({ name: "alert", rule: "rule", webhook: "http://unused.invalid", ...terms });
const at = (second) => T0 + second * 1000;
const SINGLE = { window_seconds: 10 };
const STEADY = { pass_rate_below: 0.75, min_count: 4, window_seconds: 10 };
const RATE = { ...STEADY, resolve_after_seconds: 0 };
const HELD = { ...RATE, for_seconds: 5 };
const PAUSED = { on: "paused" };
const STATUS = { p: "pass", f: "fail", e: "error", i: "inconclusive" };

describe.each(bothDatabases())("on $name", ({ fresh }) => {
  let store;
  let database;
  let location;
  beforeAll(async () => {
    location = await fresh();
    store = await openStore(location);
    database = await connect(location);
  }, 60_000);
  afterAll(() => Promise.all([store.close(), database.close()]));
  async function empty() {
    for (const table of ["scores", "rollups", "alerts", "notices", "outbox", "pauses"])
      await database.query(`DELETE FROM ${table}`);
  }
  beforeEach(empty);

  const add = (rows, to = database) => to.transaction((sql) => replaceScores(sql, [], rows));
  const replace = (rows, to = database) =>
    to.transaction(async (sql) => replaceScores(sql, await ruleScoresOf(sql, [1]), rows));

  // "3:pf" files a pass and a failure at second 3. "4=firing" evaluates at second 4, and "4=" expects no change.
  // "5+rule" pauses that rule, and "6-rule" resumes it.
  test.each([
    ["a failure fires, and a quiet window clears", SINGLE, "0= 1:pi 2= 3:f 4=firing 5= 6:f 7= 15.999= 16=resolved 17="],
    ["it fires again after clearing", SINGLE, "1:f 2=firing 11=resolved 12:f 13=firing"],
    ["a failure long before the alert existed is history", SINGLE, "1:f 30= 31="],
    ["a failure just before an outage", SINGLE, "0= 1:f 9000=firing 9001=resolved 9002="],
    ["a failure stored after a later evaluation", SINGLE, "0= 50= 20:f 51=firing 52=resolved"],
    ["a failure from a clock that is ahead", SINGLE, "0= 5:f 2=firing 3= 15=resolved"],
    ["errors are not failures", SINGLE, "0= 1:e 2="],
    ["on: error", { ...SINGLE, on: "error" }, "0= 1:f 2= 3:e 4=firing 13=resolved"],
    ["another service", { ...SINGLE, service: "billing" }, "0= 1:f 2="],
    ["its own service", { ...RATE, service: "support" }, "0= 1:ffff 2=firing"],
    ["a backfill", SINGLE, "0= 1:ffffff 2=", { backfill: true }],
    ["a backfill's rate", RATE, "0= 1:ffffff 2= 100=", { backfill: true }],
    ["people's scores", SINGLE, "0= 1:f 2=", { source: "human" }],
    ["a rate waits for min_count verdicts", RATE, "0= 1:ffpie 2= 3:p 4=firing 5="],
    ["a rate at its bound holds", RATE, "0= 1:fppp 2="],
    ["a rate clears at its bound", RATE, "1:ffpp 2=firing 3:ppp 4= 5:p 6=resolved 7="],
    ["a dip in the count clears nothing", RATE, "1:ffp 5:f 6=firing 12= 14= 15=resolved"],
    ["passes that age out lower a rate", RATE, "0:pppp 3:fppf 4= 7= 10=firing"],
    ["a low rate just before an outage", RATE, "0= 0.5:ffff 9000=firing 9001=resolved 9002="],
    ["min_count reached just before an outage", RATE, "1:fff 2= 2.5:p 9000=firing 9001=resolved"],
    ["a good rate before an outage", RATE, "0= 0.5:fppp 9000="],
    ["a clock that is behind fires nothing twice", RATE, "1:ffff 2=firing 11=resolved 9= 12="],
    ["a long window", { ...RATE, window_seconds: 86_400 }, "1:ff 40000:pp 40001=firing 86400= 86460=resolved"],
    ["a rate stays recovered for five minutes", STEADY, "1:ffpp 2=firing 3:pppp 4= 303.9= 304=resolved 305="],
    ["a relapse restarts that wait", STEADY, "1:ffpp 2=firing 3:pppp 4= 200:ffff 201= 211= 304= 510= 511=resolved"],
    ["one failure in a good rate does not", STEADY, "1:ffpp 2=firing 3:pppp 4= 200:fppp 201= 304=resolved"],
    ["a low rate with too few verdicts does", STEADY, "1:ffff 2=firing 11= 200:f 201= 311= 611=resolved"],
    [
      "a good rate with too few verdicts neither restarts nor ends it",
      { ...STEADY, min_count: 5 },
      "1:fffff 2=firing 11= 309:fppp 310= 311= 312:p 313=resolved",
    ],
    ["a clock that is behind does not restart it", STEADY, "1:ffff 2=firing 11= 5= 310= 311=resolved"],
    ["a low rate must last for the hold", HELD, "1:ffff 2= 6.9= 7=firing 8= 11=resolved"],
    ["a recovery restarts the hold", HELD, "1:ffpp 2= 3:pppp 4= 5:ff 6= 7= 10:ff 10.9= 11=firing"],
    ["a short dip sends nothing", HELD, "0= 1:ffpp 2= 3:pppp 4= 7= 20= 9000="],
    ["too few verdicts start no hold", HELD, "1:fff 2= 7:f 8= 10:fff 12= 13=firing"],
    ["a dip in the count keeps the hold", HELD, "0:fff 7:f 8= 11= 12:fff 13=firing"],
    ["an outage is not part of a hold", HELD, "1:ffff 2= 8999:ffff 9000= 9005=firing"],
    ["a window before an outage cannot fill a hold", HELD, "0= 0.5:ffff 9000= 9005="],
    ["a pause fires, and clears after five minutes", PAUSED, "0= 1+rule 2=firing 3= 4-rule 5= 304= 305=resolved"],
    ["a pause that returns is one pause", PAUSED, "1+rule 2=firing 3-rule 4= 9+rule 10= 304= 9000="],
    ["another rule's pause, or a bad score", PAUSED, "0= 1+other 1:ffee 2="],
    ["a pause is not a failure", SINGLE, "0= 1+rule 2="],
    ["a hold counts from the start of the pause", { ...PAUSED, for_seconds: 60 }, "1+rule 50= 60= 61=firing"],
    ["a short pause sends nothing", { ...PAUSED, for_seconds: 60 }, "1+rule 2= 30-rule 31= 61= 100="],
    [
      "a stale reading clears no pause",
      { ...PAUSED, resolve_after_seconds: 0 },
      "1+rule 5=firing 6-rule 4= 7=resolved",
    ],
  ])("%s", async (_, terms, script, fields = {}) => {
    const alert = alertOf(terms);
    const seen = [];
    for (const step of script.split(" ")) {
      const [second, rest] = step.split(/[:=+-]/);
      if (step.includes("+")) await store.pauses.pause(rest, "No credit", at(second));
      if (step.includes("-")) await store.pauses.resume(rest, at(second));
      if (step.includes(":")) await add([...rest].map((one) => rowAt(at(second), { status: STATUS[one], ...fields })));
      seen.push(!step.includes("=") ? step : `${second}=${(await evaluateAlert(store, alert, at(second))) ?? ""}`);
    }
    expect(seen.join(" ")).toBe(script);
    expect((await alertStatus(store.alerts, alert, T0)).undelivered).toBe(script.match(/=\w/g)?.length ?? 0);
  });

  test.each([
    ["one notice by default", {}, 1],
    ["a notice for each crossing with no wait", { resolve_after_seconds: 0 }, 45],
  ])("a rate that wavers at its bound sends %s", async (_, terms, notices) => {
    const alert = alertOf({ pass_rate_below: 0.5, ...terms });
    for (let second = 0; second < 45; second++) {
      await add([rowAt(at(second), { status: second % 2 ? "pass" : "fail" })]);
      await evaluateAlert(store, alert, at(second));
    }
    expect((await alertStatus(store.alerts, alert, at(45))).undelivered).toBe(notices);
  });

  test("a wait is shared by nodes and outlives them, and both notices name one firing", async () => {
    const alert = alertOf({ ...STEADY, for_seconds: 5 });
    async function onNewNodes(second) {
      const nodes = database.shared
        ? await Promise.all([openStore(location), openStore(location)])
        : [await openStore(location)];
      const changes = await Promise.all(nodes.map((node) => evaluateAlert(node, alert, at(second))));
      await Promise.all(nodes.map((node) => node.close()));
      return changes.join("");
    }
    await add([1, 1, 1, 1].map((second) => rowAt(at(second))));
    expect(await onNewNodes(2)).toBe("");
    expect(await alertStatus(store.alerts, alert, at(3))).toMatchObject({
      state: "ok",
      pending_since: new Date(at(2)).toISOString(),
    });
    const changes = [];
    for (const second of [7, 11, 310, 311]) changes.push(await onNewNodes(second));
    expect(changes).toEqual(["firing", "", "", "resolved"]);
    for (const state of ["firing", "resolved"]) {
      const notice = await store.notices.claim("alert", 1000, at(400));
      expect(notice).toMatchObject({ firedAt: at(7), change: { state } });
      await store.notices.remove(notice);
    }
  });

  test("a live failure is found behind a backfill's, and is the example", async () => {
    await add([
      rowAt(at(1), { reason: "live" }),
      ...Array.from({ length: 600 }, () => rowAt(at(2), { backfill: true })),
    ]);
    expect(await evaluateAlert(store, alertOf(SINGLE), at(3))).toBe("firing");
    expect((await store.notices.claim("alert", 1000, at(3))).examples).toMatchObject([{ reason: "live" }]);
  });

  test("a window's counts are those of its scores", async () => {
    const second = fc.integer({ min: 0, max: 8000 });
    await fc.assert(
      fc.asyncProperty(fc.array(second, { minLength: 30, maxLength: 60 }), second, async (ages, width) => {
        await empty();
        const now = at(10_830.5);
        await add(ages.map((age) => rowAt(now - age * 1000)));
        const exact = now - (width + 1) * 1000 + 1;
        const start = width < 900 ? exact : exact - (exact % 60_000);
        const { counts } = await alertStatus(store.alerts, alertOf({ window_seconds: width + 1 }), now);
        expect(counts.fail).toBe(ages.filter((age) => now - age * 1000 >= start).length);
      }),
      { seed: 7, numRuns: 25 },
    );
  });

  test("evaluations at once give one notice, and notices go in order under a lease", async () => {
    await add([rowAt(at(1))]);
    const race = async (work) => (await Promise.all(Array.from({ length: 5 }, work))).filter(Boolean);
    expect(await race(() => evaluateAlert(store, alertOf(SINGLE), at(2)))).toEqual(["firing"]);
    expect(await race(() => evaluateAlert(store, alertOf(SINGLE), at(20)))).toEqual(["resolved"]);

    const claim = (second) => store.notices.claim("alert", 5000, at(second));
    const claimed = await race(() => claim(20));
    expect(claimed).toMatchObject([{ change: { state: "firing" }, attempts: 1, examples: [{ status: "fail" }] }]);
    await replace([]);
    const again = await claim(25);
    expect(again).toMatchObject({ id: claimed[0].id, attempts: 2, examples: [] });
    await store.notices.retryAt(claimed[0], 0);
    expect(await claim(26)).toBeUndefined();
    await store.notices.remove(again);
    expect(await claim(26)).toMatchObject({ change: { state: "resolved" } });
  });

  test("the outbox takes new and changed scores, and only where export is on", async () => {
    const exporting = withOutbox(database);
    const claim = async (second) =>
      (await store.outbox.claim({ scores: 10, leaseMs: 5000 }, at(second))).map(({ score }) => score.status);
    await replace([rowAt(at(0), { id: "s", status: "skip" })]);
    await replace([rowAt(at(1), { id: "s" })], exporting);
    await replace([rowAt(at(2), { id: "s" })], exporting);
    await replace([rowAt(at(3), { id: "s", status: "pass" })], exporting);
    await add([rowAt(at(4), { status: "scored", source: "human" })], exporting);
    expect([await claim(5), await claim(6)]).toEqual([["fail", "pass", "scored"], []]);
    await replace([], exporting);
    expect(await claim(10)).toEqual(["scored"]);
  });
});

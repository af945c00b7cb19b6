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
const RATE = { pass_rate_below: 0.75, min_count: 4, window_seconds: 10 };
const STATUS = { p: "pass", f: "fail", e: "error", i: "inconclusive" };

describe.each(bothDatabases())("on $name", ({ fresh }) => {
  let store;
  let database;
  beforeAll(async () => {
    const location = await fresh();
    store = await openStore(location);
    database = await connect(location);
  }, 60_000);
  afterAll(() => Promise.all([store.close(), database.close()]));
  async function empty() {
    for (const table of ["scores", "rollups", "alerts", "notices", "outbox"])
      await database.query(`DELETE FROM ${table}`);
  }
  beforeEach(empty);

  const add = (rows, to = database) => to.transaction((sql) => replaceScores(sql, [], rows));
  const replace = (rows, to = database) =>
    to.transaction(async (sql) => replaceScores(sql, await ruleScoresOf(sql, [1]), rows));

  // "3:pf" files a pass and a failure at second 3. "4=firing" evaluates at second 4, and "4=" expects no change.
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
  ])("%s", async (_, terms, script, fields = {}) => {
    const alert = alertOf(terms);
    const seen = [];
    for (const step of script.split(" ")) {
      const [second, rest] = step.split(/[:=]/);
      if (step.includes(":")) await add([...rest].map((one) => rowAt(at(second), { status: STATUS[one], ...fields })));
      seen.push(
        step.includes(":") ? step : `${second}=${(await evaluateAlert(store.alerts, alert, at(second))) ?? ""}`,
      );
    }
    expect(seen.join(" ")).toBe(script);
    expect((await alertStatus(store.alerts, alert, T0)).undelivered).toBe(script.match(/=\w/g)?.length ?? 0);
  });

  test("a live failure is found behind a backfill's, and is the example", async () => {
    await add([
      rowAt(at(1), { reason: "live" }),
      ...Array.from({ length: 600 }, () => rowAt(at(2), { backfill: true })),
    ]);
    expect(await evaluateAlert(store.alerts, alertOf(SINGLE), at(3))).toBe("firing");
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
    expect(await race(() => evaluateAlert(store.alerts, alertOf(SINGLE), at(2)))).toEqual(["firing"]);
    expect(await race(() => evaluateAlert(store.alerts, alertOf(SINGLE), at(20)))).toEqual(["resolved"]);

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

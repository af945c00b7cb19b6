import { describe, expect, test } from "vitest";
import { deleteTrace, deleteUser, expire } from "../../../src/pipeline/retention/deletion.js";
import { sqlDeletionStore } from "../../../src/store/retention/deletion.js";
import { bothDatabases } from "../../support/databases.js";
import { LEASE, open, REPLY } from "./support.js";

const HOUR = 3_600_000;
const TURN = { "gen_ai.conversation.id": "a", "user.id": "ann" };
const ago = (hours) => Date.now() - hours * HOUR;

async function expireAll(place) {
  while (await expire(place, ago(10)));
}

describe.each(bothDatabases())("$name", ({ fresh }) => {
  /** A conversation with turns of these ages in hours. Its first pass is pending. */
  async function conversation(...ages) {
    const place = await open(await fresh());
    const turns = [];
    for (const age of ages) turns.push(await place.add(TURN, ago(age)));
    await place.scoreTraces();
    return {
      ...place,
      turns,
      jobs: () => place.sql.query("SELECT rule, backfill, due_at FROM jobs ORDER BY rule"),
      verdicts: async () =>
        (await place.store.scores.ofConversation("a")).flatMap(({ rule, status }) => (rule === "whole" ? status : [])),
    };
  }

  test.each([
    { how: "retention", remove: expireAll },
    { how: "a request", remove: (place) => deleteTrace(place, place.turns[0]) },
  ])("after $how, a running job's result is dropped, and the remaining turn is scored", async ({ remove }) => {
    const place = await conversation(11, 9);
    const before = await place.jobs();
    const stale = await place.compute((await place.store.jobs.claim("", LEASE, Date.now()))[0]);
    expect(stale.result.scores).toMatchObject([{ status: "fail" }]);

    await remove(place);
    await place.store.jobs.finish([stale], Date.now());
    await place.store.replyCache.set("late", REPLY, place.turns[1]);
    expect([await place.verdicts(), await place.rows("replies"), await place.jobs()]).toEqual([[], 0, before]);
    await place.score();
    expect(await place.verdicts()).toEqual(["inconclusive"]);
  });

  test.each([
    { why: "is active", ages: [11, 2, 1], remove: expireAll, verdicts: ["fail"] },
    { why: "ended long ago", ages: [11, 9, 8], remove: expireAll, verdicts: [] },
    { why: "loses a turn on request", ages: [11, 9, 8], remove: (p) => deleteTrace(p, p.turns[2]), verdicts: ["fail"] },
    { why: "loses every turn", ages: [2, 1], remove: (place) => deleteUser(place, "ann"), verdicts: [] },
    {
      why: "has no conversation rule any more",
      ages: [11, 2, 1],
      remove: (place) => expireAll({ ...place, rules: { current: async () => ({ rules: [] }) } }),
      verdicts: [],
    },
  ])("a scored conversation that $why then has the verdicts $verdicts", async ({ ages, remove, verdicts }) => {
    const place = await conversation(...ages);
    await place.score();
    await remove(place);
    expect([await place.verdicts(), await place.rows("jobs")]).toEqual([[], verdicts.length]);
    await place.score(Date.now() + HOUR);
    expect(await place.verdicts()).toEqual(verdicts);
  });

  test.each([
    { had: "no job and no score", job: undefined, left: [] },
    { had: "a judge's job", job: ["judge", 0], left: [{ rule: "", backfill: 0 }] },
    { had: "a backfill's job", job: ["whole", 7], left: [{ rule: "whole", backfill: 7 }] },
  ])("a conversation that had $had is left with $left", async ({ job, left }) => {
    const place = await conversation(11, 2, 1);
    await place.sql.query("DELETE FROM jobs");
    const insert = "INSERT INTO jobs (scope, subject, rule, backfill, due_at) VALUES ('conversation', 'a', ?, ?, 0)";
    if (job) await place.sql.query(insert, job);
    const claimed = await place.store.jobs.claim(job?.[0] ?? "", { ...LEASE, backfills: true }, Date.now());
    const stale = await Promise.all(claimed.map(place.compute));
    await expireAll(place);
    await place.store.jobs.finish(stale, Date.now());
    expect([await place.verdicts(), await place.jobs()]).toMatchObject([[], left]);
  });

  test("other conversations, and one that nobody is judging, still cache replies", async () => {
    const place = await conversation(11, 9);
    const other = await place.add({ "gen_ai.conversation.id": "b" });
    await place.score();
    await place.store.replyCache.set("other", REPLY, other);
    await expireAll(place);
    await place.store.replyCache.set("new", REPLY, place.turns[1]);
    expect(await place.rows("replies")).toBe(2);
  });

  test("deleting a turn reads and writes as many rows in a long conversation as in a short one", async () => {
    async function rowsToDelete(length) {
      const place = await conversation(...Array(length).fill(1));
      await place.score();
      const [{ trace_id }] = (await place.store.scores.list({ rule: "whole" }, { limit: 1 })).items;
      let rows = 0;
      const counted = (run) => async (text, params) => {
        const result = await run(text, params);
        rows += result.length + (params?.flat().length ?? 0);
        return result;
      };
      const counting = (sql) => ({ ...sql, query: counted(sql.query), queryEach: counted(sql.queryEach) });
      const transaction = (work) => place.sql.transaction((sql) => work(counting(sql)));
      const options = { conversations: [], scrub: true };
      await sqlDeletionStore({ ...place.sql, transaction }).erase([trace_id], options, Date.now());
      return rows;
    }
    expect(await rowsToDelete(30)).toBe(await rowsToDelete(3));
  });
});

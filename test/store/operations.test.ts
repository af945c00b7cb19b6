import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname } from "node:path";
import { describe, expect, test } from "vitest";
import { deleteTrace, deleteUser, expire } from "../../src/pipeline/retention/deletion.js";
import { turnsOf } from "../../src/pipeline/scoring/load-turns.js";
import { quarantine } from "../../src/pipeline/scoring/scoring-task.js";
import { backUp } from "../../src/store/db/backup.js";
import { copyStore } from "../../src/store/db/copy.js";
import { scratch } from "../support/cli.js";
import { bothDatabases } from "../support/databases.js";
import { REFUND_RULE } from "../support/refunds.js";
import { config, LEASE, open, POLICY, REPLY } from "./retention/support.js";

const databases = bothDatabases();
const [sqlite, postgres] = databases;

describe.each(databases)("$name", ({ fresh }) => {
  test("retention takes what is old in bounded steps, and the counts stay exact", async () => {
    const place = await open(await fresh());
    const { store, add, rows } = place;
    const old = [];
    for (let n = 0; n < 105; n++) old.push(await add({}, 1000 + n));
    const kept = await add();
    await place.score();
    await add({}, 2000);
    const logs = {
      traceId: "ab".repeat(16),
      signal: "logs",
      bytes: new Uint8Array(),
      records: 1,
      hasRoot: false,
      final: false,
      name: "",
      service: "",
      startMs: null,
    };
    await store.writer.append([logs], POLICY, 2000);
    await store.replyCache.set("old", REPLY, old[0]);
    await store.replyCache.set("kept", REPLY, kept);
    for (const day of ["1970-01-01", new Date().toISOString().slice(0, 10)])
      await store.spending.spend("r", day, { calls: 1, tokens: 1 }, {});

    const before = Date.now() - 3_600_000;
    expect(await expire(place, before)).toBe(true);
    expect(await store.traces.count()).toBe(7);
    while (await expire(place, before));
    for (const table of ["traces", "chunks", "scores", "replies", "spending"])
      expect([table, await rows(table)]).toEqual([table, 1]);
    expect([await store.traces.count(), await place.tallied(REFUND_RULE.name)]).toEqual([1, 1]);
    expect(await store.scores.ofTrace(kept)).toMatchObject([{ status: "pass" }]);
  });

  test("a user's traces go, scored or not, and a late reply about one is not cached", async () => {
    const place = await open(await fresh());
    const { store, add } = place;
    const [scored, other] = [await add({ "user.id": "ann" }), await add({ "user.id": "bob" })];
    await place.score();
    await add({ "user.id": "ann", "gen_ai.conversation.id": "unread" }, Date.now());
    const waiting = await add({ "user.id": "bob" }, Date.now());

    expect([await deleteUser(place, "ann"), await deleteUser(place, "ann")]).toEqual([2, 0]);
    expect((await store.traces.list({}, { limit: 9 })).items.map((one) => one.trace_id)).toEqual([waiting, other]);
    expect(await store.deletion.lostTurn("unread")).toBe(true);
    await store.replyCache.set("late", REPLY, scored);
    expect(await store.replyCache.get("late")).toBeUndefined();
  });

  test("a trace that is quarantined stays in its conversation, and goes with its user whatever its status", async () => {
    const place = await open(await fresh());
    const { store, add, sql } = place;
    const known = await add({ "user.id": "ann", "gen_ai.conversation.id": "a" });
    await place.score();
    await sql.query("UPDATE traces SET due_at = 0");
    await add({ "user.id": "ann" });
    const claims = await store.queue.claim(LEASE, Date.now());
    const giveUp = (claim) => [
      claim,
      quarantine({ scope: "trace", subject: claim.traceId, contents: [claim] }, [], ""),
    ];
    expect(await store.queue.finish(claims.map(giveUp), Date.now(), 0)).toHaveLength(2);
    expect(await store.jobs.waiting("conversation", "a")).toEqual([""]);

    expect((await turnsOf(store, config, "a")).summaries).toMatchObject([{ trace_id: known }]);
    expect(await deleteUser(place, "ann")).toBe(2);
  });

  test("a conversation's turns and a batch of jobs are bounded by their bytes", async () => {
    const place = await open(await fresh());
    const { store, add, sql } = place;
    const ids = [];
    for (const id of ["a", "a", "a", "b"]) ids.push(await add({ "gen_ai.conversation.id": id }));
    await place.score();
    const size = (await store.traces.sizes(ids)).get(ids[0]);
    const settings = { limits: { ...config.settings.limits, trace_bytes: size * 2.5 } };
    expect((await turnsOf(store, { settings }, "a")).contents).toMatchObject([{ overflowed: true }, {}]);

    await sql.queryEach("INSERT INTO jobs (scope, subject, rule, backfill, due_at) VALUES (?, ?, 'r', 0, ?)", [
      ["trace", ids[3], 1],
      ["conversation", "a", 2],
      ["trace", "gone", 3],
    ]);
    const claim = async () =>
      (await store.jobs.claim("r", { ...LEASE, bytes: size * 2 }, 9)).map((job) => Math.round(job.size / size));
    expect([await claim(), await claim()]).toEqual([[1, 3], [0]]);
  });

  test("a conversation that loses a turn loses its verdict, and its other turns keep theirs", async () => {
    const place = await open(await fresh());
    const { store, add } = place;
    const turns = [];
    for (const id of ["a", "a", "a", "b"]) turns.push(await add({ "gen_ai.conversation.id": id }));
    await place.score();
    const verdict = (await store.scores.ofConversation("a")).find(({ rule }) => rule === "whole");
    expect(verdict.status).toBe("fail");
    await store.replyCache.set("whole", REPLY, verdict.trace_id);

    expect(
      await deleteTrace(
        place,
        turns.find((id) => id !== verdict.trace_id),
      ),
    ).toBe(1);
    expect((await store.scores.ofConversation("a")).map(({ rule }) => rule)).toEqual([
      REFUND_RULE.name,
      REFUND_RULE.name,
    ]);
    expect((await store.traces.find(verdict.trace_id)).summary.status).toBe("pass");
    expect([await place.tallied("whole"), await place.rows("replies")]).toEqual([1, 0]);
    expect([await store.deletion.lostTurn("a"), await store.deletion.lostTurn("b")]).toEqual([true, false]);
  });

  test("only due traces press on the queue, and a probe leaves nothing", async () => {
    const { store, add, rows } = await open(await fresh());
    for (const at of [1000, 1000, 9000]) await add({}, at);
    expect([await store.health.dueExceeds(1, 5000), await store.health.dueExceeds(2, 5000)]).toEqual([true, false]);
    await store.health.probe(1000);
    expect(await rows("probes")).toBe(0);
  });
});

test("SQLite keeps no byte of a deleted user", async () => {
  const place = await open(await sqlite.fresh());
  const secret = "Zq7-only-here";
  for (let n = 0; n < 6; n++)
    await place.add({ "user.id": n % 2 ? secret : "bob", note: `${"x".repeat(9000)}${n % 2 ? secret : ""}` });
  await place.score();
  const onDisk = () => ["", "-wal"].some((end) => readFileSync(place.location + end).includes(secret));
  expect(onDisk()).toBe(true);
  await deleteUser(place, secret);
  expect(onDisk()).toBe(false);
});

test("a backup holds what is committed, and leaves the service's leases alone", async () => {
  const { store, add, location, sql } = await open(await sqlite.fresh());
  await add();
  await store.queue.claim(LEASE, Date.now());
  const file = `${scratch({})}/backup.db`;
  await sql.transaction(async (writing) => {
    await writing.query("DELETE FROM traces");
    backUp(location, file);
    await writing.query("ROLLBACK");
    await writing.query("BEGIN");
  });
  expect(readdirSync(dirname(file))).toEqual(["backup.db"]);
  expect(await store.queue.claim(LEASE, Date.now())).toEqual([]);
  const restored = await open(file);
  await restored.score();
  expect(await restored.tallied(REFUND_RULE.name)).toBe(1);
  expect(() => backUp(location, file)).toThrow(/exists/);
});

test.each([
  { why: "PostgreSQL", db: "postgres://me:secret@127.0.0.1:1/x", error: /pg_dump/ },
  { why: "a missing store", db: `${scratch({})}/none.db`, error: /Cannot read the store/ },
  { why: "another kind of file", db: `${scratch({ text: "words ".repeat(99) })}/text`, error: /Cannot read the store/ },
])("backup refuses $why", ({ db, error }) => {
  const file = `${scratch({})}/backup.db`;
  expect(() => backUp(db, file)).toThrow(error);
  expect(existsSync(file)).toBe(false);
});

test("copy is all or nothing, into an empty database, where the work goes on", async () => {
  const from = await open(await sqlite.fresh());
  const scored = await from.add({ "gen_ai.conversation.id": "a" });
  await from.score();
  const pending = await from.add();
  await from.store.queue.claim(LEASE, Date.now());
  const url = await postgres.fresh();

  await from.sql.query("CREATE TABLE stranger AS SELECT 1 AS n");
  await expect(copyStore(from.location, url)).rejects.toThrow(/stranger.*No part of it was kept/);
  await from.sql.query("DROP TABLE stranger");
  expect(await copyStore(from.location, url)).toMatchObject({ traces: 2, chunks: 2, scores: 2, definitions: 2 });
  await expect(copyStore(from.location, url)).rejects.toThrow(/not empty/);

  const to = await open(url);
  const added = await to.add();
  await to.score();
  expect(await to.store.scores.ofTrace(scored)).toEqual(await from.store.scores.ofTrace(scored));
  for (const id of [pending, added]) expect(await to.store.scores.ofTrace(id)).toMatchObject([{ status: "pass" }]);
  expect(await to.store.traces.count()).toBe(3);
});

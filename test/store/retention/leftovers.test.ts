import { describe, expect, test } from "vitest";
import { deleteUser, expire } from "../../../src/pipeline/retention/deletion.js";
import { addNotice } from "../../../src/store/alerts/notice-queue.js";
import { applyMigrations } from "../../../src/store/migrations/migrate.js";
import { replaceScores, SCORE_COLUMNS } from "../../../src/store/scores/rows.js";
import { connect } from "../../../src/store/store.js";
import { rowAt, T0 } from "../../pipeline/alerts/support.js";
import { bothDatabases } from "../../support/databases.js";
import { until } from "../../support/service.js";
import { open, REPLY } from "./support.js";

const databases = bothDatabases();
const DAY = 86_400_000;

/** Every table that has rows, with its rows as text. */
async function contentsOf(sql) {
  const tables = await sql.query(
    sql.shared
      ? "SELECT tablename AS name FROM pg_tables WHERE schemaname = current_schema()"
      : "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'",
  );
  const contents = {};
  for (const { name } of tables) {
    const rows = await sql.query(`SELECT * FROM ${name}`);
    if (rows.length > 0) contents[name] = JSON.stringify(rows);
  }
  return contents;
}

describe.each(databases)("$name", ({ fresh }) => {
  /** A store in which one user's conversation has reached every table that traffic can reach. */
  async function used() {
    const place = await open(await fresh(), { exportScores: true });
    const { store, sql } = place;
    const now = Date.now();
    const attributes = { "user.id": "only-ann", "gen_ai.conversation.id": "only-chat" };
    const ids = [await place.add(attributes), await place.add(attributes)];
    await place.score();
    await store.replyCache.set("key", REPLY, ids[1]);
    await store.spending.spend("whole", new Date(now).toISOString().slice(0, 10), { calls: 1, tokens: 1 }, {});
    await store.humanScores.add(ids[0], { rule: "tone", value: 1, reason: "only-note" }, now);
    await store.reviewQueues.save({ name: "q" }, { onlyNew: true }, now);
    await store.reviewItems.add("q", [{ trace_id: ids[0], span_id: null }], 0, now);
    await addNotice(sql, { alert: "a", state: "firing" }, now, await sql.query(`SELECT ${SCORE_COLUMNS} FROM scores`));
    const backfill = await store.backfills.start(
      { name: "whole", version: 1, scope: "trace" },
      { trace_ids: ids },
      now,
    );
    await store.backfills.cancel(backfill.id, now);
    ids.push(await place.add(attributes));
    await place.scoreTraces();
    const [{ service }] = await sql.query("SELECT service FROM traces");
    return { ...place, marks: [...ids, "only-ann", "only-chat", "only-note", REPLY.raw, `"${service}"`] };
  }

  test("no table keeps an id or a text of a deleted user", async () => {
    const place = await used();
    const holders = async () =>
      Object.entries(await contentsOf(place.sql))
        .flatMap(([table, text]) => (place.marks.some((mark) => text.includes(mark)) ? table : []))
        .sort();
    expect((await holders()).join(" ")).toBe(
      "backfills jobs outbox replies review_items rollups score_kinds scores traces",
    );
    await deleteUser(place, "only-ann");
    expect(await holders()).toEqual([]);
    expect((await place.store.notices.claim("a", 1000, Date.now())).examples).toEqual([]);
  });

  test("retention empties every table that grows with traffic", async () => {
    const place = await used();
    while (await expire(place, Date.now() + 91 * DAY));
    expect(
      Object.keys(await contentsOf(place.sql))
        .sort()
        .join(" "),
    ).toBe("counters definitions migrations notices review_queues");
  });

  test("retention keeps the kinds, roll-ups and backfills that are in use", async () => {
    const place = await used();
    await place.store.backfills.start({ name: "whole", version: 1, scope: "trace" }, { service: "running" }, 0);
    const { score_kinds, rollups } = await contentsOf(place.sql);
    while (await expire(place, Date.now() - DAY));
    expect(await contentsOf(place.sql)).toMatchObject({
      score_kinds,
      rollups,
      backfills: expect.stringMatching(/service..:..running/),
    });
    expect(await place.rows("backfills")).toBe(2);
  });

  test("a node without export withdraws a conversation's score that another queued", async () => {
    const exporting = await used();
    const [verdict] = (await exporting.store.scores.list({ rule: "whole" }, { limit: 1 })).items;
    const other = exporting.marks.find((id) => id !== verdict.trace_id);
    const { store } = await open(exporting.location);
    await store.deletion.erase([other], { conversations: [], scrub: true }, Date.now());
    expect((await contentsOf(exporting.sql)).outbox).not.toContain(verdict.id);
  });

  test("a reply that an earlier format cached goes with any turn of its conversation", async () => {
    const location = await fresh();
    const old = await connect(location);
    await old.transaction((sql) => applyMigrations(sql, 9));
    await old.queryEach(
      `INSERT INTO traces (trace_id, received_at, revision, records, size, has_root, is_final, name, service, span_count, conversation_id)
       VALUES (?, 0, 1, 1, 1, 1, 1, '', '', 1, 'a')`,
      [["first"], ["last"]],
    );
    await old.query("INSERT INTO replies (key, trace_id, body, created_at) VALUES ('key', 'last', '{}', 0)");
    await old.close();
    const { store, rows } = await open(location);
    await store.deletion.erase(["first"], { conversations: [], scrub: true }, Date.now());
    expect(await rows("replies")).toBe(0);
  });
});

test("on PostgreSQL, a kind is kept for a score that another node has yet to commit", async () => {
  const { store, sql } = await open(await databases[1].fresh());
  await sql.query("INSERT INTO score_kinds VALUES ('rule', 'fail', 'rule', 'support')");
  let sweep;
  let swept = false;
  await sql.transaction(async (saving) => {
    await replaceScores(saving, [], [rowAt(T0)]);
    sweep = store.deletion.dropUnused().then(() => {
      swept = true;
    });
    await until(async () => swept || (await sql.query("SELECT 1 FROM pg_locks WHERE NOT granted")).length > 0);
  });
  await sweep;
  expect((await store.scores.list({}, { limit: 9 })).items).toHaveLength(1);
});

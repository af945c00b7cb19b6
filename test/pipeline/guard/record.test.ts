import { describe, expect, onTestFinished, test } from "vitest";
import { RECORD_LIMITS } from "../../../src/guard/history.js";
import { RecordCache } from "../../../src/pipeline/guard/record-cache.js";
import { copyStore } from "../../../src/store/db/copy.js";
import { connect, openStore } from "../../../src/store/store.js";
import { bothDatabases } from "../../support/databases.js";
import { refundRun } from "../../support/refunds.js";
import { until } from "../../support/service.js";
import { LOOKUP_FIRST, ONCE, startNode } from "./support.js";

const databases = bothDatabases();
const [sqlite, postgres] = databases;
const DAY_MS = 86_400_000;

async function rowsOf(db) {
  const database = await connect(db);
  const read = (table) => database.query(`SELECT * FROM ${table}`);
  return JSON.stringify([await read("guard_records"), await read("guard_entries").finally(database.close)]);
}

describe.each(databases)("on $name", ({ name, fresh }) => {
  test("of 20 concurrent calls under a once-only rule, one is allowed, and all are counted", async () => {
    const db = await fresh();
    const roles = name === "SQLite" ? ["all"] : ["ingest", "worker"];
    const nodes = await Promise.all(roles.map((role) => startNode({ rules: [ONCE] }, { db, args: ["--role", role] })));
    const together = (call) => Promise.all(Array.from({ length: 20 }, (_, at) => call(nodes[at % nodes.length])));
    for (const id of ["new", "other", "started"]) {
      if (id === "started") expect(await together((node) => node.run(id, "lookup"))).toEqual(Array(20).fill("allow"));
      const verdicts = await together((node) => node.verdict(id, "refund"));
      expect(verdicts.sort()).toEqual(["allow", ...Array(19).fill("deny fail")]);
    }
    await until(async () => (await nodes[0].get("/rules/once/stats")).guard.checked === 80);
    expect((await nodes[0].get("/rules/once/stats")).guard).toEqual({ checked: 80, denied: 57, asked: 0, logged: 0 });
    expect((await nodes[0].api("DELETE", "/guard/record?conversation_id=started")).body).toEqual({ deleted: 21 });
    expect(await nodes.at(-1).verdict("started", "refund")).toBe("deny inconclusive");
  });

  test("the record outlasts a crash and a change of redact, and is deleted with its traces", async () => {
    const db = await fresh();
    const rules = [ONCE];
    const first = await startNode({ rules }, { db });
    expect(await first.run("early", "refund")).toBe("allow");
    await first.stop("SIGKILL");

    const node = await startNode(
      { rules, conversation_settle_seconds: 0.02, redact: { patterns: ["\\w+@example\\.com"], keys: ["pin"] } },
      { db },
    );
    expect(await node.verdict("early", "refund")).toBe("deny fail");
    const [hidden, email] = ["ann@example.com", "bob@example.com"];
    await node.record({ conversation_id: hidden, user_message: `I am ${email}` });
    // A request that is sent again is still the same call.
    for (const _ of [1, 2])
      expect(await node.check(hidden, "refund", { email, pin: "s3cret" }, email)).toMatchObject({
        decision: "allow",
        call_id: email,
      });
    expect(await node.verdict(hidden, "refund", { email: hidden, pin: "s3cret" }, email)).toBe("deny fail");
    expect((await node.record({ conversation_id: hidden, call: { id: email, result: { email } } })).body).toEqual({});
    await node.api("POST", "/guard/check", { call: { name: "x" }, messages: [{ role: "user", content: "unkept" }] });
    expect(await rowsOf(db)).not.toMatch(/example\.com|s3cret|unkept/);

    await node.run("plain", "refund");
    await node.run("kept", "refund");
    const ofUser = refundRun(true, { attributes: { "gen_ai.conversation.id": hidden, "user.id": "u" } });
    const other = refundRun(true, { attributes: { "gen_ai.conversation.id": "plain" } });
    await node.send([...ofUser, ...other]);
    await node.idle();
    expect((await node.api("DELETE", "/traces?user_id=u")).body).toEqual({ deleted: 1 });
    expect((await node.api("DELETE", `/traces/${other[0].traceId}`)).body).toEqual({ deleted: 1 });
    expect(await Promise.all([hidden, "plain", "kept", "unseen"].map((id) => node.verdict(id, "refund")))).toEqual([
      "deny inconclusive",
      "deny inconclusive",
      "deny fail",
      "allow",
    ]);
    expect(await rowsOf(db)).not.toContain("REDACTED");
  });

  async function openCaches() {
    const store = await openStore(await fresh());
    onTestFinished(() => store.close());
    const [one, other] = [new RecordCache(store.guardRecords), new RecordCache(store.guardRecords)];
    const change = async (made, at = 0) => one.write({ stored: "c", rename: false }, await one.read(["c"]), made, at);
    const say = (seq, text, at = 0) => change({ put: { type: "user", seq, at, text } }, at);
    async function seen() {
      const [mine, theirs] = [await one.read(["c"]), await other.read(["c"])];
      expect(theirs.entries).toEqual(mine.entries);
      return [theirs.entries.map(({ text }) => text[0]).join(""), theirs.truncated];
    }
    return { store, one, other, change, say, seen };
  }

  test("another node parses only what changed, and cannot write over it", async () => {
    const { other, change, say, seen } = await openCaches();
    for (const [at, text] of ["a", "b", "c"].entries()) await say(at + 1, text);
    const stale = await other.read(["c"]);
    await change({ remove: 3 });
    await say(3, "d");
    await change({ remove: 2 });
    expect(await other.write({ stored: "c", rename: false }, stale, { remove: 1 }, 0)).toBe(false);
    expect(await seen()).toEqual(["ad", false]);
    expect((await other.read(["c"])).entries[0]).toBe(stale.entries[0]);
  });

  test("a record that is too large loses its start", async () => {
    const { say, seen } = await openCaches();
    for (const [at, text] of ["a", "b", "c"].entries()) await say(at + 1, text.repeat(RECORD_LIMITS.bytes * 0.4));
    expect(await seen()).toEqual(["bc", true]);
  });

  test.each([
    { why: "nothing is old", madeBefore: 10, idleSince: 0, left: ["ab", false] },
    { why: "only its start is older than the idle time", madeBefore: 0, idleSince: 15, left: ["ab", false] },
    { why: "one entry is past retention", madeBefore: 15, idleSince: 0, left: ["b", true] },
    { why: "it is idle", madeBefore: 0, idleSince: 21, left: ["", true] },
  ])("expiry, when $why", async ({ left, ...limits }) => {
    const { store, say, seen } = await openCaches();
    await say(1, "a", 10);
    await say(2, "b", 20);
    await seen();
    expect(await store.guardRecords.expire(limits, 30)).toBe(false);
    expect(await seen()).toEqual(left);
    await store.guardRecords.expire({ madeBefore: 0, idleSince: 0 }, 91 * DAY_MS);
    expect(await seen()).toEqual(left[0] ? left : ["", false]);
  });
});

test("retention_days applies to the record", async () => {
  const node = await startNode({ rules: [ONCE], retention_days: 0.00001 });
  await node.run("c", "refund");
  await until(async () => (await node.verdict("c", "refund")) === "deny inconclusive");
});

test.each([{ patterns: ["A-\\d"] }, { keys: ["id"] }, { keys: ["gen_ai.tool.call.arguments"] }])(
  "under redact %j, a hidden argument neither permits a call nor frees it from a limit",
  async (redact) => {
    const never = { after: { tool: "refund" }, forbid: { tool: "refund" }, same: "$.arguments.id" };
    const rules = [
      { ...LOOKUP_FIRST, enforce: "log" },
      { ...ONCE, check: { NeverAfter: never } },
    ];
    const node = await startNode({ rules, redact });
    await node.run("c", "lookup", { id: "A-1" });
    expect(await node.verdict("c", "refund", { id: "A-1" })).toBe("allow inconclusive");
    expect(await node.verdict("c", "refund", { id: "A-1" })).toBe("deny inconclusive inconclusive");
  },
);

test("copy takes the record and the counts", async () => {
  const [from, db] = [await sqlite.fresh(), await postgres.fresh()];
  const first = await startNode({ rules: [ONCE] }, { db: from });
  await first.run("c", "refund");
  await first.stop();
  await copyStore(from, db);
  const node = await startNode({ rules: [ONCE] }, { db });
  expect([await node.verdict("c", "refund"), await node.verdict("d", "refund")]).toEqual(["deny fail", "allow"]);
  expect((await node.get("/rules/once/stats")).guard).toMatchObject({ checked: 3, denied: 1 });
});

test("in a rolling restart, another node's rule is run here, or else this node's version", async () => {
  const db = await postgres.fresh();
  const limit = (name, max, rest) => ({ ...ONCE, name, check: { SpanCount: { query: { tool: name }, max } }, ...rest });
  const old = await startNode({ rules: [limit("changed", 5), limit("unloadable", 0)] }, { db });
  // The old node's limits refuse a query this deep.
  let when = { tool: "lookup" };
  for (let depth = 0; depth < 40; depth++) when = { tool: "lookup", and_: [when] };
  const rules = [limit("changed", 0), limit("unloadable", 5, { when }), limit("added", 0), limit("new", 0, { when })];
  const next = await startNode({ rules, limits: { query_depth: 100 } }, { db });
  await until(async () => (await old.verdict(crypto.randomUUID(), "changed")) === "deny fail");
  expect(await Promise.all(["unloadable", "added", "lookup"].map((tool) => old.verdict("c", tool)))).toEqual([
    "deny fail",
    "deny fail",
    "allow",
  ]);
  // A stored rule has no other version to fall back on.
  expect((await next.api("POST", "/rules", limit("stored", 5, { when }))).status).toBe(201);
  expect(await old.verdict("c", "lookup")).toBe("deny error");
});

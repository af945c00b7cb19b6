import { randomBytes } from "node:crypto";
import fc from "fast-check";
import { afterEach, beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { STATUSES } from "../../src/evaluators/outcome.js";
import { StoreUnavailableError } from "../../src/store/db/database.js";
import { MIGRATION_LOCK } from "../../src/store/migrations/migrate.js";
import { connect, openStore } from "../../src/store/store.js";
import { bothDatabases } from "../support/databases.js";

const T0 = Date.parse("2026-03-01T10:00:00Z");
const POLICY = { settleMs: 1000, maxWaitMs: 60_000, maxRecords: 10, maxBytes: 100 };
const LIMITS = { traces: 1000, bytes: 10_000, leaseMs: 5000 };
const LATER = T0 + 1e6;

const chunk = (traceId, fields = {}) => ({
  traceId,
  signal: "traces",
  bytes: Buffer.from([0, 1, 255]),
  records: 1,
  hasRoot: true,
  final: false,
  name: "run",
  service: "support",
  startMs: T0,
  ...fields,
});

const score = (trace_id, { at = T0, ...fields } = {}) => ({
  id: `id of ${trace_id}`,
  rule: "rule",
  rule_version: 1,
  trace_id,
  span_id: null,
  conversation_id: null,
  status: "pass",
  value: 1,
  label: null,
  reason: "A reason",
  span_ids: [],
  details: {},
  source: "rule",
  created_at: new Date(at).toISOString(),
  ...fields,
});

const result = (scores, rules = scores.map(({ rule }) => rule)) => ({ scores, unscored: [], deferred: [], rules });

describe.each(bothDatabases())("the store on $name", ({ name, fresh }) => {
  let location;
  let store;
  beforeEach(async () => {
    location = await fresh();
    store = await openStore(location);
  });
  afterEach(() => store.close());

  const append = (chunks, now = T0) => store.writer.append(chunks, POLICY, now);
  const claim = (now = LATER) => store.queue.claim(LIMITS, now);

  async function scoreAs(traceId, scores, rules) {
    await append([chunk(traceId)]);
    await store.queue.finish([[(await claim())[0], result(scores, rules)]], LATER);
  }

  const child = { hasRoot: false };
  const log = { signal: "logs", hasRoot: false, startMs: null, name: "" };
  test.each([
    { why: "a root settles", arrivals: [{}], due: 1000 },
    { why: "no root waits", arrivals: [child], due: 60_000 },
    { why: "a late root ends the wait", arrivals: [child, {}], due: 1100 },
    { why: "a late child restarts settling", arrivals: [{}, child], due: 1100 },
    { why: "a log record restarts settling", arrivals: [{}, log], due: 1100 },
    { why: "a final root is due at once", arrivals: [child, { final: true }], due: 100 },
    { why: "log records alone are never due", arrivals: [log, log], due: undefined },
    { why: "spans after their logs settle", arrivals: [log, {}], due: 1100 },
  ])("$why", async ({ arrivals, due }) => {
    for (const [index, fields] of arrivals.entries()) await append([chunk("a", fields)], T0 + 100 * index);
    expect(await store.queue.nextDue(0)).toBe(due && T0 + due);
    const visible = due === undefined ? 0 : 1;
    expect(await store.traces.count()).toBe(visible);
    expect((await store.traces.list({}, { limit: 9 })).items).toHaveLength(visible);
  });

  test("a claim holds its trace until the lease ends, and a suspect comes alone", async () => {
    await append([chunk("a"), chunk("b"), chunk("a", { bytes: Buffer.from([7]) })]);
    expect(await claim(T0 + 999)).toEqual([]);
    const claims = await claim(T0 + 1000);
    expect(claims.find(({ traceId }) => traceId === "a").chunks.map(({ bytes }) => [...bytes])).toEqual([
      [0, 1, 255],
      [7],
    ]);
    expect(await claim(T0 + 5999)).toEqual([]);
    expect(await claim(T0 + 6000)).toMatchObject([{ attempts: 2 }]);
    await store.queue.release(claims);
    expect(await claim(T0 + 6000)).toMatchObject([{ attempts: 1 }, { attempts: 1 }]);
  });

  test("a result is taken once, and not at all where more has arrived", async () => {
    await append([chunk("a")]);
    const [stale] = await claim();
    await append([chunk("a")]);
    const [current] = await claim();
    expect(await store.queue.finish([[stale, result([score("a", { status: "fail" })])]], LATER)).toEqual([]);
    for (const taken of [1, 0])
      expect(await store.queue.finish([[current, result([score("a")])]], LATER)).toHaveLength(taken);
    expect(await store.scores.ofTrace("a")).toEqual([score("a")]);
    expect(await store.queue.backlog()).toMatchObject({ pending: 0 });
  });

  test("scoring again replaces the scores of the rules that ran, and no others", async () => {
    const retired = score("a", { rule: "retired", status: "error", value: null });
    await scoreAs("a", [retired, score("a", { status: "fail", value: 0 }), score("a", { rule: "no longer applies" })]);
    await scoreAs("a", [score("a")], ["rule", "no longer applies"]);
    expect(await store.scores.ofTrace("a")).toEqual([retired, score("a")]);
    expect((await store.traces.find("a")).summary.status).toBe("error");
    expect(await store.stats.tallies({ rule: "rule" }, 60_000)).toMatchObject([{ status: "pass", n: 1, total: 1 }]);
  });

  test("a full trace refuses further chunks, and no other trace's", async () => {
    await append([chunk("a", { records: 9 })]);
    const excess = [chunk("a", { records: 2 }), chunk("a", { bytes: Buffer.alloc(98) })];
    expect(await append([...excess, chunk("b")])).toEqual(excess);
    expect(await store.traces.contents(["a", "b", "c"])).toMatchObject([{ overflowed: true }, { overflowed: false }]);
  });

  test("awkward text is kept in scores and found by filters", async () => {
    const text = "nul \0 half \ud83d ' ? $1";
    await append([chunk("a", { service: text, name: text })]);
    await store.queue.finish([[(await claim())[0], result([score("a", { reason: text })])]], LATER);
    expect((await store.scores.list({ service: text }, { limit: 9 })).items).toMatchObject([{ reason: text }]);
  });

  test("lists and tallies agree with a plain filter over all scores", async () => {
    const one = fc.record({
      rule: fc.constantFrom("x", "y"),
      status: fc.constantFrom(...STATUSES),
      service: fc.constantFrom("p", "q"),
      at: fc.integer({ min: 0, max: 800 }).map((step) => T0 + step * 10_000),
    });
    const all = fc.sample(one, { seed: 1, numRuns: 200 }).map((fields, index) => ({ ...fields, traceId: `t${index}` }));
    await append(all.map(({ traceId, service }) => chunk(traceId, { service })));
    const scoreOf = ({ traceId, service, ...fields }) => score(traceId, fields);
    await store.queue.finish(
      (await claim()).map((held) => [held, result([scoreOf(all.find(({ traceId }) => traceId === held.traceId))])]),
      LATER,
    );

    const time = fc.integer({ min: T0, max: T0 + 8e6 });
    const filters = fc.record(
      {
        rule: fc.constant("x"),
        status: fc.constantFrom("pass", "fail"),
        service: fc.constant("p"),
        from: time,
        to: time,
      },
      { requiredKeys: [] },
    );
    const matching = ({ from = 0, to = Number.POSITIVE_INFINITY, ...same }) =>
      all.filter(
        (item) => item.at >= from && item.at < to && Object.entries(same).every(([key, value]) => item[key] === value),
      );

    await fc.assert(
      fc.asyncProperty(filters, fc.constantFrom(60_000, 3_600_000), async (filter, bucketMs) => {
        const listed = [];
        for (let cursor; cursor !== null; ) {
          const page = await store.scores.list(filter, { limit: 17, cursor });
          listed.push(...page.items);
          cursor = page.next_cursor;
        }
        expect(listed.map((item) => item.trace_id).sort()).toEqual(
          matching(filter)
            .map((item) => item.traceId)
            .sort(),
        );
        expect(listed.map((item) => item.created_at)).toEqual(
          listed
            .map((item) => item.created_at)
            .sort()
            .reverse(),
        );

        const { status, ...range } = { ...filter, rule: "x" };
        const tallied = (await store.stats.tallies(range, bucketMs)).flatMap((tally) =>
          Array(tally.n).fill(`${tally.bucket} ${tally.status}`),
        );
        expect(tallied.sort()).toEqual(
          matching(range)
            .map((item) => `${item.at - (item.at % bucketMs)} ${item.status}`)
            .sort(),
        );
      }),
      { seed: 2, numRuns: 40 },
    );
  });

  test("names longer than an index entry are stored", async () => {
    const long = randomBytes(9000).toString("base64");
    await append([chunk("a", { service: long })]);
    expect(await store.traces.count()).toBe(1);
  });

  test("of many at once, exactly those within the budget may spend", async () => {
    const spend = () => store.spending.spend("rule", "2026-03-01", { calls: 1, tokens: 7 }, { calls_per_day: 10 });
    expect((await Promise.all(Array.from({ length: 30 }, spend))).filter(Boolean)).toHaveLength(10);
    expect(await store.spending.spent("rule", "2026-03-01")).toEqual({ calls: 10, tokens: 70 });
    for (const raw of ["first \0", "second"]) await store.replyCache.set("key", { raw, model: "m", usage: null }, "a");
    expect((await store.replyCache.get("key")).raw).toBe("first \0");
  });

  test("a job is claimed once, counts only for its latest order, and can wait for another try", async () => {
    const defer = async () => {
      await append([chunk("a")]);
      await store.queue.finish([[(await claim())[0], { ...result([]), deferred: ["judge"] }]], LATER);
    };
    const claimJobs = (now = LATER) => store.jobs.claim("judge", { jobs: 9, leaseMs: 5000, backfills: true }, now);
    const judged = (status) => result([score("a", { rule: "judge", status })]);
    await defer();
    expect(await store.jobs.rules()).toEqual(["judge"]);
    const [stale, ...others] = (await Promise.all([claimJobs(), claimJobs()])).flat();
    expect(others).toEqual([]);
    await defer();
    await store.jobs.finish([{ job: stale, result: judged("fail") }], LATER);
    expect(await store.scores.ofTrace("a")).toEqual([]);

    await store.jobs.finish([{ job: (await claimJobs())[0], result: judged("error"), retryAt: LATER + 1e6 }], LATER);
    expect([await claimJobs(), await store.jobs.waiting("trace", "a"), (await store.jobs.backlog()).pending]).toEqual([
      [],
      [],
      0,
    ]);
    await store.pauses.pause("judge", "A bad key", LATER);
    await store.pauses.resume("judge", LATER);
    await store.jobs.finish([{ job: (await claimJobs())[0], result: judged("pass") }], LATER);
    expect(await store.scores.ofTrace("a")).toMatchObject([{ status: "pass" }]);
    expect([await store.jobs.rules(), (await store.traces.find("a")).summary.status]).toEqual([[], "pass"]);
  });

  test("a backfill enqueues jobs for what its version has not scored, and ends when its rule changes", async () => {
    await scoreAs("a", [score("a")]);
    await scoreAs("b", [score("b", { status: "skip", details: { budget_spent: true } })]);
    await scoreAs("c", []);
    await store.backfills.start({ name: "rule", version: 1, scope: "trace" }, {}, LATER);
    expect(await store.backfills.advance(() => 1, LATER)).toBe(true);
    const limits = { jobs: 9, leaseMs: 1, backfills: false };
    expect(await store.jobs.claim("rule", limits, LATER)).toEqual([]);
    const jobs = await store.jobs.claim("rule", { ...limits, backfills: true }, LATER);
    expect(jobs.map(({ subject }) => subject).sort()).toEqual(["b", "c"]);
    await store.jobs.finish([{ job: jobs[0] }], LATER);
    await store.backfills.advance(() => 2, LATER);
    expect(await store.backfills.list("rule")).toMatchObject([
      { state: "cancelled", total: 3, scored: 1, passed_over: 1 },
    ]);
    expect(await store.jobs.rules()).toEqual([]);
  });

  test("two nodes may create it at once, and a newer format is refused", async () => {
    const empty = await fresh();
    const database = await connect(location);
    // One process cannot wait for a SQLite lock that it holds itself.
    if (database.shared)
      for (const opened of await Promise.all([openStore(empty), openStore(empty)])) await opened.close();
    await database.query("INSERT INTO migrations VALUES (999, 0)");
    await database.close();
    await expect(openStore(location)).rejects.toThrow(/format 999.*Upgrade Spanjudge/);
  });

  async function connected(to) {
    const database = await connect(to);
    onTestFinished(() => database.close());
    return database;
  }

  test.each(["a\ud800", "a\0b"])("a list finds %j as it was stored", async (service) => {
    await append([chunk("t", { service, startMs: Number((2n ** 64n - 1n) / 1_000_000n) })]);
    const database = await connected(location);
    const found = await database.query(`SELECT start_ms FROM traces WHERE service ${database.dialect.inList}`, [
      [service],
    ]);
    expect(found).toEqual([{ start_ms: 18_446_744_073_709 }]);
  });

  describe.runIf(name === "PostgreSQL")("as its server is set up", () => {
    test("an encoding that cannot hold all text is refused", async () => {
      await (await connected(location)).query("CREATE DATABASE latin ENCODING 'LATIN1' TEMPLATE template0");
      await expect(openStore(location.replace(/\w+$/, "latin"))).rejects.toThrow(/encoding LATIN1.*ENCODING 'UTF8'/);
    });

    test("no time-out cuts a migration short", async () => {
      const database = await connected(`${location}?query_timeout=500&statement_timeout=500`);
      const slow = (sql) => sql.query("SELECT 1 AS done FROM pg_sleep(0.6)");
      const [migration, other] = await Promise.allSettled(
        [MIGRATION_LOCK, undefined].map((lock) => database.transaction(slow, { lock })),
      );
      expect([migration.value, other.status]).toEqual([[{ done: 1 }], "rejected"]);
    });

    test.each(["lock_not_available", "invalid_password", "invalid_catalog_name"])(
      "%s is worth another try",
      async (problem) => {
        const database = await connected(location);
        await expect(database.query(`DO 'BEGIN RAISE ${problem}; END'`)).rejects.toThrow(StoreUnavailableError);
      },
    );
  });

  test("definitions are versioned, and outlast reopening", async () => {
    const put = async (body) =>
      (await store.definitions.put("rule", { name: "a", source: "api", body, basis: "" })).version;
    expect([await put({ x: 1, y: 2 }), await put({ y: 2, x: 1 }), await put(null), await put({ x: 3 })]).toEqual([
      1, 1, 2, 3,
    ]);
    await store.close();
    store = await openStore(location);
    expect(await store.definitions.current("rule")).toMatchObject([{ name: "a", version: 3, body: { x: 3 } }]);
    expect(await store.definitions.revision()).toBe(3);
  });
});

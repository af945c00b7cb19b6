import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { compileConfig } from "../../../src/config/load.js";
import { RuleRegistry } from "../../../src/pipeline/definitions/rule-registry.js";
import { connect, openStore } from "../../../src/store/store.js";
import { bothDatabases } from "../../support/databases.js";
import { startModel } from "../../support/model.js";
import { asTrace } from "../../support/refunds.js";
import { startService, until } from "../../support/service.js";
import { agent, tool } from "../../support/spans.js";

const DATABASES = bothDatabases();
const GOOD = '{"reason": "It is polite", "score": true}';
const BAD = '{"reason": "It is rude", "score": false}';
const JUDGE = { name: "polite", check: { LLMJudge: "The answer is polite" } };
const IDENTIFY = {
  name: "identify",
  scope: "conversation",
  check: { Precedes: { first: { tool: "verify" }, then: { tool: "refund" } } },
};

const named = (id) => ({ "gen_ai.conversation.id": id });
const turn = (id, second, name, attributes = {}) =>
  asTrace([
    tool(name, [second * 1000 + 10, second * 1000 + 20], { args: {}, attributes }),
    agent([second * 1000, second * 1000 + 50], { input: "Hi", output: `Answer ${second}`, attributes: named(id) }),
  ]);
const answers = (count) => Array.from({ length: count }, (_, second) => turn(`c${second}`, second, "verify")).flat();

async function started(config, options) {
  const service = await startService(config, options);
  onTestFinished(() => service.stop());
  return service;
}

async function modelsWith(script) {
  const model = await startModel(script);
  onTestFinished(() => model.stop());
  return { default: { base_url: model.url, model: "small" } };
}

/** A reply that the test gives later. */
function gated() {
  let resolve;
  const promise = new Promise((given) => {
    resolve = given;
  });
  return { promise, resolve };
}

const statusesOf = async (service, rule) =>
  (await service.get(`/scores?rule=${rule}`)).items.map(({ status }) => status);

/** Sends `next()` until the rule has a score. */
const keepSending = (service, rule, next) =>
  until(async () => {
    await service.send(next());
    await sleep(100);
    const statuses = await statusesOf(service, rule);
    return statuses.length > 0 && statuses;
  }, `a score of ${rule}`);

describe.each(DATABASES)("on $name", ({ fresh }) => {
  test("a conversation does not fail while an earlier turn waits for its root span", async () => {
    const service = await started({ conversation_settle_seconds: 0.05, rules: [IDENTIFY] }, { db: await fresh() });
    const [other] = turn("other", 0, "verify", named("other"));
    const [child, root] = turn("named", 1, "verify", named("named"));
    const [bareChild, bareRoot] = turn("bare", 5, "verify");
    await service.send([other, child, bareChild]);
    await service.send([...turn("named", 2, "refund"), ...turn("bare", 6, "refund")]);
    // These do not wait: the pending traces belong to others, started later, or could not undo a failure.
    await service.send([...turn("guilty", 3, "refund"), ...turn("fine", 7, "verify"), ...turn("fine", 8, "refund")]);
    const verdicts = async () =>
      Object.fromEntries((await service.get("/scores")).items.map((score) => [score.conversation_id, score.status]));
    await until(async () => Object.keys(await verdicts()).length >= 2);
    await sleep(500);
    expect(await verdicts()).toEqual({ guilty: "fail", fine: "pass" });

    await service.send([root, bareRoot]);
    await until(async () => Object.keys(await verdicts()).length === 4);
    expect(await verdicts()).toMatchObject({ named: "pass", bare: "pass" });
  });

  test("no conversation fails while hundreds of earlier turns wait for their root spans", async () => {
    const service = await started({ conversation_settle_seconds: 0.3, rules: [IDENTIFY] }, { db: await fresh() });
    const ids = Array.from({ length: 260 }, (_, index) => `c${index}`);
    const earlier = ids.map((id, second) => turn(id, second, "verify", named(id)));
    await service.send(earlier.map(([child]) => child));
    await service.send([...ids.flatMap((id) => turn(id, 1000, "refund")), ...turn("last", 1001, "verify")]);
    await until(async () => (await statusesOf(service, IDENTIFY.name)).length > 0);
    expect((await service.get(`/rules/${IDENTIFY.name}/stats`)).counts.fail).toBe(0);
  });

  test("a job that read a trace before its late span leaves no outdated score", async () => {
    const gate = gated();
    let asked = false;
    const models = await modelsWith(() => {
      asked = true;
      return gate.promise;
    });
    const rules = [
      { name: "calls", check: { MaxToolCalls: 1 } },
      { ...JUDGE, when: { kind: "agent", no_child_has: { tool: "refund" } } },
    ];
    const service = await started({ rules, models }, { db: await fresh() });
    const spans = turn("c", 1, "verify");
    await service.send(spans);
    await until(() => asked);
    await service.send(asTrace([tool("refund", [1040, 1041])], { traceId: spans[0].traceId }));
    await until(async () => (await statusesOf(service, "calls"))[0] === "fail");
    gate.resolve(GOOD);
    await sleep(500);
    expect(await statusesOf(service, JUDGE.name)).toEqual([]);
  });

  test("a rule waits for a slow judge that it requires, however long that takes", async () => {
    const gate = gated();
    const models = await modelsWith(({ body }) => (JSON.stringify(body).includes("is polite") ? gate.promise : GOOD));
    const rules = [
      JUDGE,
      { name: "brief", check: { LLMJudge: "The answer is brief" } },
      { name: "after", requires: ["brief", JUDGE.name], check: "NoLoops" },
    ];
    const service = await started({ rules, models }, { db: await fresh() });
    await service.send(answers(1));
    await until(async () => (await statusesOf(service, "brief")).length > 0);
    await sleep(3500);
    expect(await statusesOf(service, "after")).toEqual([]);
    gate.resolve(BAD);
    await service.idle();
    expect(await statusesOf(service, "after")).toEqual(["skip"]);
  });

  test("a conversation is scored again when a required judge fails its turn after an outage", async () => {
    let down = true;
    const models = await modelsWith(() => (down ? { status: 503, headers: { "retry-after": "0" }, body: {} } : BAD));
    const rules = [JUDGE, { name: "whole", scope: "conversation", requires: [JUDGE.name], check: "NoLoops" }];
    const service = await started({ rules, models, conversation_settle_seconds: 0.05 }, { db: await fresh() });
    await service.send(answers(1));
    await until(async () => (await statusesOf(service, "whole")).length > 0);
    down = false;
    await until(async () => (await statusesOf(service, "whole"))[0] === "skip");
  });

  test("a trace that never goes quiet is scored as incomplete, and again at its end", async () => {
    const rules = [
      { name: "no-wipe", check: { ToolCalls: { must_exclude: "wipe" } } },
      { name: "refunds", check: { ToolCalls: ["refund"] } },
      JUDGE,
    ];
    const config = { settle_seconds: 1.5, rules, models: await modelsWith(() => GOOD) };
    const service = await started(config, { db: await fresh() });
    const spans = turn("c", 1, "wipe");
    const { traceId } = spans[0];
    await service.send(spans);
    let count = 0;
    await keepSending(service, JUDGE.name, () =>
      asTrace([tool("poll", [1030, 1031], { id: `poll${count++}` })], { traceId }),
    );
    expect([await statusesOf(service, "no-wipe"), await statusesOf(service, "refunds")]).toEqual([
      ["fail"],
      ["inconclusive"],
    ]);
    await service.send(asTrace([tool("refund", [1040, 1041])], { traceId }));
    expect((await service.scoresOf(traceId)).map(({ status }) => status)).toEqual(["fail", "pass", "pass"]);
    await service.idle();
  });

  test("a conversation that never goes quiet is scored, and again at its end", async () => {
    const config = {
      conversation_settle_seconds: 1.5,
      rules: [
        { ...JUDGE, scope: "conversation" },
        { name: "refunds", scope: "conversation", check: { ToolCalls: ["refund"] } },
      ],
      models: await modelsWith(() => GOOD),
    };
    const service = await started(config, { db: await fresh() });
    let second = 0;
    expect(await keepSending(service, JUDGE.name, () => turn("c", second++, "verify"))).toEqual(["pass"]);
    await service.send(turn("c", second, "refund"));
    await service.idle();
    expect(await statusesOf(service, "refunds")).toEqual(["pass"]);
  });

  test("a job that requires another is set aside, and is due when that one ends", async () => {
    const location = await fresh();
    const [store, database] = [await openStore(location), await connect(location).catch(() => undefined)];
    onTestFinished(() => Promise.all([store.close(), database?.close()]));
    for (const rule of ["judge", "after", "free"])
      await database.query("INSERT INTO jobs (scope, subject, rule, backfill, due_at) VALUES ('trace', 't', ?, 0, 0)", [
        rule,
      ]);
    const claim = (rule, now) => store.jobs.claim(rule, { jobs: 9, bytes: 9, leaseMs: 1, backfills: false }, now);
    const [[judge], [after], [free]] = [await claim("judge", 1), await claim("after", 1), await claim("free", 1)];
    expect([await store.jobs.block(after, ["judge"], 1), await store.jobs.block(free, ["done"], 1)]).toEqual([
      true,
      false,
    ]);
    expect(await claim("after", 30_000)).toEqual([]);
    await store.jobs.finish([{ job: judge }], 30_000);
    expect(await claim("after", 30_000)).toMatchObject([{ rule: "after", attempts: 1 }]);
  });

  test("a rule's oldest jobs get an error once too many wait", async () => {
    const models = await modelsWith(() => new Promise(() => {}));
    const service = await started({ rules: [JUDGE], models, limits: { pending_jobs: 10 } }, { db: await fresh() });
    await service.send(answers(100));
    // 64 are in flight.
    await until(
      async () => (await service.get("/status")).pending <= 74 && (await statusesOf(service, JUDGE.name)).length > 0,
    );
    const { items } = await service.get(`/scores?rule=${JUDGE.name}`);
    expect(items[0]).toMatchObject({ status: "error", reason: expect.stringMatching(/limits.pending_jobs.*backfill/) });
  });

  test("a backfill runs until its model is back, and counts the traces that got no verdict", async () => {
    let down = true;
    const models = await modelsWith(({ body }) => {
      if (down) return { status: 503, headers: { "retry-after": "0" }, body: {} };
      return JSON.stringify(body).includes("Answer 0") ? "No verdict here" : GOOD;
    });
    const service = await started({ models }, { db: await fresh() });
    await service.send(answers(3));
    await service.idle();
    await service.api("POST", "/rules", JUDGE);
    const path = `/rules/${JUDGE.name}/backfill/${(await service.api("POST", `/rules/${JUDGE.name}/backfill`, {})).body.id}`;
    await until(async () => (await statusesOf(service, JUDGE.name)).length === 3);
    await sleep(300);
    expect(await service.get(path)).toMatchObject({ state: "running", scored: 0 });
    down = false;
    await until(async () => (await service.get(path)).state === "done");
    expect(await service.get(path)).toMatchObject({ scored: 3, errors: 1 });
  });
});

test("while nodes' config files differ, every trace gets the newer rules", async () => {
  const db = await DATABASES[1].fresh();
  const limit = (max) => ({ name: "calls", check: { MaxToolCalls: max } });
  const old = await started({ rules: [limit(1), { name: "removed", check: "NoLoops" }] }, { db });
  const fresh = await started({ rules: [limit(0), JUDGE], models: await modelsWith(() => GOOD) }, { db });
  await until(async () => (await old.get("/rules")).items.some(({ name }) => name === JUDGE.name));
  for (let round = 0; round < 6; round++) await old.send(answers(10));
  await old.idle();
  const countsOf = async (rule) => (await fresh.get(`/rules/${rule}/stats`)).counts;
  expect([await countsOf(JUDGE.name), await countsOf("calls")]).toMatchObject([{ pass: 60 }, { pass: 0, fail: 60 }]);

  await old.stop();
  const spans = turn("last", 1, "verify");
  await fresh.send(spans);
  expect((await fresh.scoresOf(spans[0].traceId)).map(({ rule }) => rule).sort()).toEqual(["calls", JUDGE.name]);
});

test("the jobs of a rule that is gone are dropped, and the log says so", async () => {
  const before = await started({ rules: [JUDGE], models: await modelsWith(() => new Promise(() => {})) });
  await before.send(answers(2));
  await until(async () => (await before.get("/traces")).items.every(({ pending }) => !pending));
  await before.stop();
  const after = await started({}, { db: before.db });
  await after.idle();
  await until(() => /"jobs":2.*Dropped the jobs/.test(after.output.stdout + after.output.stderr));
});

test("after another node's change is undone, a node shares the latest version and stops waiting for that node", async () => {
  const store = await openStore(await DATABASES[0].fresh());
  onTestFinished(() => store.close());
  const limit = (max) => ({ name: "calls", check: { MaxToolCalls: max } });
  const node = async (...rules) => RuleRegistry.open(await compileConfig({ value: { rules }, source: "test" }), store);
  const old = await node(limit(1));
  await node(limit(0), { name: "added", check: "NoLoops" });
  await node(limit(1));
  expect(await old.current()).toMatchObject({ rules: [{ version: 3 }], elsewhere: new Set(["added"]) });
  const clock = vi.spyOn(Date, "now").mockReturnValue(Date.now() + 601_000);
  onTestFinished(() => clock.mockRestore());
  expect((await old.current()).elsewhere.size).toBe(0);
});

import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { createGuard } from "../../../src/index.js";
import { LOOKUP_FIRST, ONCE, startNode } from "../../pipeline/guard/support.js";
import { startPostgres } from "../../support/postgres.js";
import { startService, until } from "../../support/service.js";

const env = {
  SPANJUDGE_API_KEY: "full",
  SPANJUDGE_GUARD_KEY: "guard",
  SPANJUDGE_READ_KEY: "read",
  SPANJUDGE_INGEST_KEY: "ingest",
};
const call = { name: "refund", arguments: { id: "A" } };
const REFUND = { conversation_id: "c", call };

describe("the routes", () => {
  let service;
  const forbid = (name, enforce) => ({ name, enforce, check: { SpanCount: { query: { tool: name }, max: 0 } } });
  beforeAll(async () => {
    const rules = [forbid("drop", "deny"), forbid("pay", "ask"), forbid("mail", "log"), forbid("scored")];
    service = await startService({ rules }, { env });
  });
  afterAll(() => service.stop());

  test("count each rule's decisions", async () => {
    const countsOf = async (rule, query = "") => (await service.get(`/rules/${rule}/stats${query}`)).guard;
    const none = { checked: 0, denied: 0, asked: 0, logged: 0 };
    expect(await countsOf("drop")).toEqual(none);
    for (const name of ["drop", "pay", "mail", "scored"])
      await service.api("POST", "/guard/check", { call: { name }, messages: [] });
    expect(await Promise.all(["drop", "pay", "mail", "scored"].map((rule) => countsOf(rule)))).toEqual([
      { ...none, checked: 4, denied: 1 },
      { ...none, checked: 4, asked: 1 },
      { ...none, checked: 4, logged: 1 },
      undefined,
    ]);
    for (const query of ["?to=2020-01-01T00:00:00Z", "?from=2999-01-01T00:00:00Z", "?rule_version=2"])
      expect(await countsOf("drop", query)).toEqual(none);
    const metrics = await (await fetch(`${service.url}/metrics`, { headers: { authorization: "Bearer read" } })).text();
    expect(metrics).toContain('spanjudge_guard_decisions_total{decision="allow"} 2');
    expect(metrics).toContain('spanjudge_guard_objections_total{rule="pay",action="asked",status="fail"} 1');
  });

  test.each([
    ["guard", "POST", "/guard/check", REFUND, 200],
    ["full", "POST", "/guard/check", REFUND, 200],
    ["guard", "POST", "/guard/record", { conversation_id: "c", user_message: "Hi" }, 200],
    ["read", "POST", "/guard/check", REFUND, 403],
    ["ingest", "POST", "/guard/record", {}, 403],
    ["wrong", "POST", "/guard/check", REFUND, 401],
    ["guard", "DELETE", "/guard/record?conversation_id=c", undefined, 403],
    ["guard", "GET", "/rules", undefined, 403],
    ["guard", "POST", "/rules", ONCE, 403],
    ["guard", "POST", "/pseudonyms", { sha256: [] }, 403],
  ])("the %s key on %s %s", async (key, method, path, body, status) => {
    expect((await service.api(method, path, body, { authorization: `Bearer ${key}` })).status).toBe(status);
  });

  const withArguments = (json) => `{"conversation_id":"c","call":{"name":"x","arguments":${json}}}`;
  test.each([
    ["broken JSON", "check", "{", 400, /not JSON/],
    ["no body", "check", "", 400, /call/],
    ["no history", "check", { call }, 400, /either `messages` or/],
    ["two histories", "check", { ...REFUND, messages: [] }, 400, /either `messages` or/],
    ["an unknown message", "check", { call, messages: [{ what: 1 }] }, 400, /no known message shape/],
    ["deep arguments", "check", withArguments("[".repeat(1e5) + "]".repeat(1e5)), 400, /nests deeper/],
    ["too many values", "check", withArguments(`[${"0,".repeat(6e5)}0]`), 413, /JSON values/],
    ["too many bytes", "check", withArguments(`"${"x".repeat(9e6)}"`), 413, /shorter arguments/],
    ["nothing to record", "record", { conversation_id: "c" }, 400, /either `call` or/],
    ["an unknown call", "record", { conversation_id: "c", call: { id: "x" } }, 404, /no call with the id/],
  ])("refuse %s", async (_, operation, body, status, detail) => {
    const reply = await service.api("POST", `/guard/${operation}`, body);
    expect(reply).toMatchObject({ status, body: { detail: expect.stringMatching(detail) } });
    expect(reply.body).not.toHaveProperty("decision");
  });
});

test("createGuard goes on after a restart, and follows onUnreachable in between", async () => {
  const config = { rules: [LOOKUP_FIRST, ONCE] };
  const first = await startNode(config, { env });
  const { url, db } = first;
  const guard = createGuard({ url, apiKey: "guard" });
  const [lookup, refund] = ["lookup", "refund"].map((name) => guard.wrap(name, () => "done"));
  expect(await refund({ id: "A" })).toMatch(/^Stopped by .*without lookup/);
  expect(await lookup({ id: "A" })).toBe("done");
  const wrong = createGuard({ url, apiKey: "wrong", onUnreachable: "allow" });
  await expect(wrong.check(REFUND)).rejects.toThrow(/401.*SPANJUDGE_GUARD_KEY/);

  await first.stop("SIGKILL");
  expect(await refund({ id: "A" })).toMatch(/cannot be reached/);
  for (const onUnreachable of ["deny", "ask", "allow"])
    expect((await createGuard({ url, onUnreachable }).check(REFUND)).decision).toBe(onUnreachable);
  await expect(guard.record({ conversation_id: "c", user_message: "Hi" })).rejects.toThrow(/not recorded/);

  await startNode(config, { env, db, args: ["--port", new URL(url).port] });
  expect(await refund({ id: "A" })).toBe("done");
  expect(await refund({ id: "A" })).toMatch(/^Stopped by /);
});

test("while the database is down, the routes answer 503, and the record is there afterwards", async () => {
  const postgres = await startPostgres();
  onTestFinished(() => postgres.stop());
  const node = await startNode({ rules: [ONCE] }, { db: await postgres.fresh() });
  await node.run("c", "refund");
  await postgres.down();
  for (const [operation, body] of [
    ["check", REFUND],
    ["check", { call, messages: [] }],
    ["record", { conversation_id: "c", user_message: "Hi" }],
  ])
    expect((await node.api("POST", `/guard/${operation}`, body)).status).toBe(503);
  await postgres.up();
  await until(async () => (await node.check("c", "refund")).decision);
  expect(await node.verdict("c", "refund")).toBe("deny fail");
});

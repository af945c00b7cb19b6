import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { scratch, spanjudge } from "../../support/cli.js";
import { bothDatabases } from "../../support/databases.js";
import { otlpJson } from "../../support/otlp.js";
import { REFUND_RULE, refundRun } from "../../support/refunds.js";
import { startService } from "../../support/service.js";

const CONFIG = { redact: { patterns: ["[a-z]+@example\\.com"] }, rules: [REFUND_RULE] };
// Longer than an index holds: the pseudonym is that of the whole id.
const [ANN, BO] = [`ann@example.com:${"x".repeat(600)}`, "bo@example.com"];
const runOf = (id) => refundRun(true, { attributes: { "user.id": id, "session.id": `chat:${id}` } });
const databases = bothDatabases();

async function send(service, id) {
  const spans = runOf(id);
  await service.send(spans);
  const trace = await service.get(`/traces/${spans[0].traceId}?wait=30`);
  return { ...trace, ...trace.variables };
}

const countOf = async (service, path) => (await service.get(path)).items.length;

describe.each(databases)("on $name", ({ fresh }) => {
  test("redacted ids stay distinct and usable, across restarts and imports", async () => {
    const db = await fresh();
    let service = await startService(CONFIG, { db });
    try {
      const [ann, bo] = [await send(service, ANN), await send(service, BO)];
      expect(JSON.stringify([ann, bo])).not.toContain("example.com");
      expect(ann.conversation_id).not.toBe(bo.conversation_id);
      await service.stop();

      // Without `redact` in the service, only the importer hides the id.
      service = await startService({ rules: [REFUND_RULE] }, { db });
      const cwd = scratch({ "config.json": JSON.stringify(CONFIG), "ann.json": JSON.stringify(otlpJson(runOf(ANN))) });
      const imported = await spanjudge(["import", "ann.json", "--config", "config.json", "--url", service.url], {
        cwd,
      });
      expect(imported).toMatchObject({ code: 0, stderr: "" });
      await service.idle();
      for (const [user, chat] of [
        [ANN, `chat:${ANN}`],
        [ann.user_id, ann.conversation_id],
      ]) {
        expect(await countOf(service, `/traces?user_id=${user}&conversation_id=${chat}`)).toBe(2);
        expect(await countOf(service, `/scores?conversation_id=${chat}`)).toBe(2);
        expect((await service.get(`/conversations/${chat}`)).traces).toHaveLength(2);
        const found = await service.api("POST", "/spans/search", { query: { tool: "issue_refund" }, user_id: user });
        expect(found.body.items).toHaveLength(2);
      }

      await send(service, ANN);
      expect((await service.api("DELETE", `/traces?user_id=${ANN}`)).body).toEqual({ deleted: 3 });
      expect((await service.get("/traces")).items).toMatchObject([{ trace_id: bo.trace_id }]);
    } finally {
      await service.stop();
    }
  });
});

test("a backup and its copy keep the key, which nodes share", async () => {
  const first = await startService(CONFIG);
  const { user_id } = await send(first, BO).finally(() => first.stop());
  expect(user_id).toMatch(/^pseudonym_/);
  const [backup, db] = [join(first.dir, "backup.db"), await databases[1].fresh()];
  expect(await spanjudge(["backup", backup, "--db", first.db])).toMatchObject({ code: 0 });
  expect(await spanjudge(["copy", "--from", backup, "--to", db])).toMatchObject({ code: 0 });
  const nodes = await Promise.all([startService(CONFIG, { db }), startService(CONFIG, { db })]);
  try {
    for (const node of nodes) expect((await send(node, BO)).user_id).toBe(user_id);
  } finally {
    await Promise.all(nodes.map((node) => node.stop()));
  }
});

test("a key from the environment is not stored, and every start needs it", async () => {
  const env = { SPANJUDGE_PSEUDONYM_KEY: "k".repeat(32) };
  const service = await startService({ ...CONFIG, settle_seconds: 600 }, { env });
  await service.send(runOf(BO));
  const { body } = await service.api("DELETE", `/traces?user_id=${BO}`).finally(() => service.stop());
  expect(body).toEqual({ deleted: 1 });
  const { db } = service;
  await expect(startService(CONFIG, { db })).rejects.toThrow(/Set SPANJUDGE_PSEUDONYM_KEY to that key/);
  await expect(startService(CONFIG, { db, env: { SPANJUDGE_PSEUDONYM_KEY: "short" } })).rejects.toThrow(/at least 32/);
});

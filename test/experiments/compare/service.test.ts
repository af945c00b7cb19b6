import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { sendReports } from "../../../src/cli/commands/send/action.js";
import { scratch } from "../../support/cli.js";
import { bothDatabases } from "../../support/databases.js";
import { startService } from "../../support/service.js";
import { reportOf } from "./reports.js";

describe.each(bothDatabases())("experiments on $name", ({ fresh }) => {
  let service;
  beforeAll(async () => {
    const config = { redact: { patterns: ["sk-\\w+"] }, limits: { request_bytes: 100_000 } };
    service = await startService(config, { db: await fresh() });
  });
  afterAll(() => service?.stop());
  const post = (report) => service.api("POST", "/experiments", report);

  test("are stored once, listed, compared and deleted, apart from production", async () => {
    const second = reportOf("P F", { name: "two\u0000" });
    second.cases[1].output = { key: "It is sk-123" };
    const [a, b, again] = [await post({ ...reportOf("P P"), summary: 1 }), await post(second), await post(second)];
    expect([a.status, b.status, again.status, again.body.id]).toEqual([201, 201, 200, b.body.id]);

    const first = await service.get("/experiments?limit=1");
    expect(first.items).toMatchObject([{ name: "two\u0000", summary: { cases: 2, pass_rate: 0.5, latency: null } }]);
    const next = await service.get(`/experiments?cursor=${first.next_cursor}`);
    expect(next).toMatchObject({ items: [{ id: a.body.id }], next_cursor: null });
    expect((await service.get(`/experiments/${b.body.id}`)).cases[1].output).toEqual({ key: "It is [REDACTED]" });
    expect(await service.get(`/experiments/${a.body.id}/compare/${b.body.id}`)).toMatchObject({
      rules: [{ rule: "r", change: -0.5 }],
      regressed: [{ case: "c1", after: { reason: "It is fail." } }],
      verdict: { status: "fail" },
    });
    expect((await service.get("/scores")).items).toEqual([]);

    const statusOf = async (method) => (await service.api(method, `/experiments/${a.body.id}`)).status;
    expect([await statusOf("DELETE"), await statusOf("DELETE"), await statusOf("GET")]).toEqual([204, 404, 404]);
    expect((await post({ cases: [{ name: "a" }] })).body.detail).toMatch(/cases\[0].scores/);
  });

  test("send prints the pages' links, and explains a report that is too large", async () => {
    const reports = { a: reportOf("P"), b: reportOf("F"), large: reportOf(Array(1000).fill("P")) };
    const folder = scratch(Object.fromEntries(Object.entries(reports).map(([key, one]) => [key, JSON.stringify(one)])));
    const send = (...names) =>
      sendReports(
        names.map((name) => join(folder, name)),
        service.url,
      );
    const write = vi.spyOn(process.stdout, "write").mockReturnValue(true);
    const printed = await send("a", "b")
      .then(() => write.mock.calls.map(([text]) => text).join(""))
      .finally(() => write.mockRestore());
    const [, page] = /Comparison: \S+#(\S+)/.exec(printed);
    expect(await service.get(page)).toMatchObject({ before: { name: "a" }, after: { name: "b" } });
    await expect(send("large")).rejects.toThrow(/1000 runs .* more than the service takes/);
  });
});

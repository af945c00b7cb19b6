import { readFileSync } from "node:fs";
import { afterAll, beforeAll, expect, test } from "vitest";
import { refundRun } from "../../support/refunds.js";
import { startService } from "../../support/service.js";

const PSEUDONYM = expect.stringMatching(/^pseudonym_/);
let service;
beforeAll(async () => {
  service = await startService({ redact: { keys: ["password"], patterns: ["\\w+@example\\.com", "fail"] } });
});
afterAll(() => service.stop());

async function newTrace() {
  const spans = refundRun(true);
  await service.send(spans);
  return spans[0].traceId;
}
const post = async (path, body) => (await service.api("POST", path, body)).body;

test.each([
  { given: { reason: "Wrote to jo@example.com" }, stored: { reason: "Wrote to [REDACTED]" } },
  { given: { reason: '{"password":"x"}' }, stored: { reason: '{"password":"[REDACTED]"}' } },
  { given: { label: "about jo@example.com" }, stored: { label: "about [REDACTED]" } },
  { given: { reviewer: "jo@example.com" }, stored: { details: { reviewer: PSEUDONYM } } },
  { given: { label: "fail" }, stored: { label: "fail", status: "fail" } },
  { given: { reason: "Fine", reviewer: "Jo" }, stored: { reason: "Fine", details: { reviewer: "Jo" } } },
])("a score with $given is stored as $stored", async ({ given, stored }) => {
  const trace_id = await newTrace();
  const reply = await post("/scores", { trace_id, rule: "tone", value: 0.5, ...given });
  expect([reply, ...(await service.scoresOf(trace_id))]).toMatchObject([stored, stored]);
});

test("reviewers with redacted names keep their own leases, and no address reaches the disk", async () => {
  const trace_ids = [await newTrace(), await newTrace()];
  await post("/queues", { name: "q" });
  await post("/queues/q/items", { trace_ids });
  const [ann, bob] = [{ reviewer: "ann@example.com" }, { reviewer: "bob@example.com" }];
  const [hers, his] = [await post("/queues/q/next", ann), await post("/queues/q/next", bob)];
  const answer = { scores: { q: true }, reason: "Ask jo@example.com" };
  expect(await post(`/queues/q/items/${hers.id}/submit`, { ...bob, ...answer })).toMatchObject({ status: 409 });
  expect(await post(`/queues/q/items/${hers.id}/submit`, { ...ann, ...answer })).toMatchObject({ state: "done" });
  expect(await post(`/queues/q/items/${his.id}/skip`, bob)).toMatchObject({ state: "skipped", reviewer: PSEUDONYM });
  expect(await service.scoresOf(hers.trace_id)).toMatchObject([
    { reason: "Ask [REDACTED]", details: { reviewer: hers.reviewer } },
  ]);
  for (const end of ["", "-wal"]) expect(readFileSync(service.db + end).includes("@example.com")).toBe(false);
});

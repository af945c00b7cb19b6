// Fills the service, and gives each operation a request that succeeds. Random ids alone would get only 404s.
import { jsonRequestOf, REFUND_RULE, refundRun } from "../harness/test-support.js";

const rule = REFUND_RULE.name;

export const configFor = (receiverUrl) => ({
  conversation_settle_seconds: 0,
  rules: [REFUND_RULE, { name: "no-loops", scope: "conversation", check: "NoLoops" }],
  alerts: [{ name: "refunds", rule, webhook: receiverUrl }],
});

const reportOf = (name, status) => ({
  name,
  cases: [{ name: "refund", output: "Refunded.", duration: 1, scores: [{ rule, status }] }],
});

/** Returns the example of each operation: its parameters by name, and its `body`. DELETE gets data of its own. */
export async function storeData(service) {
  async function post(path, body) {
    const response = await service.api("POST", path, body);
    if (response.status >= 300) throw new Error(`POST ${path} gave ${JSON.stringify(response.body)}`);
    return response.body;
  }

  const traceIds = [..."abcdef"].map((digit) => digit.repeat(32));
  const [trace_id, , , , spareTrace] = traceIds;
  for (const [index, traceId] of traceIds.entries()) {
    const attributes = { "gen_ai.conversation.id": `chat-${index >> 1}`, "user.id": `user-${index}` };
    await service.send(refundRun(index % 2 === 1, { traceId, attributes }));
  }
  await service.idle();

  const check = REFUND_RULE.check;
  const variables = { order: { from: { tool: "lookup_order" }, path: "$.arguments.order_id" } };
  for (const name of ["saved", "spare"]) {
    await post("/rules", { name, check });
    await post("/transforms", { name, variables });
    await post("/queues", { name });
    await post(`/queues/${name}/items`, { trace_ids: traceIds.slice(0, 4) });
  }
  const backfill = { name: "saved", id: (await post("/rules/saved/backfill", {})).id };
  const held = async (reviewer) => ({ name: "saved", id: (await post("/queues/saved/next", { reviewer })).id });
  const opinion = { trace_id, rule, value: 1, reason: "The lookup was in an earlier turn." };
  await post("/scores", opinion);
  const experiment = async (name, status) => (await post("/experiments", reportOf(name, status))).id;
  const [before, after] = [await experiment("before", "pass"), await experiment("after", "fail")];
  const [saved, spare] = [{ name: "saved" }, { name: "spare" }];

  const api = {
    "GET /traces/{id}": { id: trace_id },
    "GET /traces/{id}/scores": { id: trace_id },
    "DELETE /traces/{id}": { id: spareTrace },
    "DELETE /traces": { user_id: "user-5" },
    "POST /pseudonyms": { body: { sha256: ["0".repeat(64)] } },
    "POST /scores": { body: opinion },
    "DELETE /scores/{id}": { id: (await post("/scores", { ...opinion, rule: "spare" })).id, trace_id },
    "POST /rules": { body: { name: "new", check } },
    "GET /rules/{name}": saved,
    "PUT /rules/{name}": { ...saved, body: { check: "NoLoops" } },
    "DELETE /rules/{name}": spare,
    "GET /rules/{name}/versions": saved,
    "GET /rules/{name}/stats": { name: rule },
    "GET /rules/{name}/reasons": { name: rule },
    "GET /rules/{name}/agreement": { name: rule },
    "POST /rules/{name}/test": { name: rule, body: { service: "support" } },
    "POST /rules/{name}/backfill": { ...saved, body: { service: "support" } },
    "GET /rules/{name}/backfill": saved,
    "GET /rules/{name}/backfill/{id}": backfill,
    "DELETE /rules/{name}/backfill/{id}": backfill,
    "POST /transforms": { body: { name: "new", variables } },
    "GET /transforms/{name}": saved,
    "PUT /transforms/{name}": { ...saved, body: { variables } },
    "DELETE /transforms/{name}": spare,
    "GET /transforms/{name}/versions": saved,
    "POST /transforms/preview": { body: { trace_id, variables } },
    "POST /transforms/{name}/preview": { ...saved, body: { trace_id } },
    "POST /queues": { body: { name: "new" } },
    "GET /queues/{name}": saved,
    "PUT /queues/{name}": { name: "changed", body: { description: "Refunds" } },
    "DELETE /queues/{name}": spare,
    "GET /queues/{name}/items": saved,
    "POST /queues/{name}/items": { ...saved, body: { rule } },
    "POST /queues/{name}/next": { ...saved, body: { reviewer: "c" } },
    "POST /queues/{name}/items/{id}/submit": { ...(await held("a")), body: { reviewer: "a", scores: { saved: true } } },
    "POST /queues/{name}/items/{id}/skip": { ...(await held("b")), body: { reviewer: "b" } },
    "GET /conversations/{id}": { id: "chat-0" },
    "POST /spans/search": { body: { query: { kind: "tool" } } },
    "POST /evaluate": { body: { trace_id, check } },
    "POST /experiments": { body: reportOf("new", "pass") },
    "GET /experiments/{id}": { id: before },
    "DELETE /experiments/{id}": { id: await experiment("spare", "error") },
    "GET /experiments/{id}/compare/{other}": { id: before, other: after },
    "GET /alerts/{name}": { name: "refunds" },
  };
  return {
    "POST /v1/traces": { body: jsonRequestOf(refundRun(true, { traceId: "1".repeat(32) })) },
    ...Object.fromEntries(Object.entries(api).map(([label, example]) => [label.replace(" ", " /api/v1"), example])),
  };
}

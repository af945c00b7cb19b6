import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { rowOf } from "../../../src/store/scores/rows.js";

export const T0 = Date.parse("2026-03-01T10:00:00Z");

/** A loopback receiver. `answer` gives a status, `[status, headers, body]`, or a promise that never ends. */
export async function receiver(answer = () => 200) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const raw = await text(request);
    const seen = { path: request.url, headers: request.headers, raw, body: JSON.parse(raw) };
    requests.push(seen);
    const [status, headers, body] = [await answer(seen)].flat();
    seen.status = status;
    response.writeHead(status, headers).end(body);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  const taken = () => requests.filter(({ status }) => status === 200).map(({ body }) => body);
  return { url: `http://127.0.0.1:${server.address().port}`, requests, taken };
}

export const scoreAt = (time, fields = {}) => ({
  id: randomBytes(16).toString("hex"),
  rule: "rule",
  rule_version: 1,
  trace_id: "a".repeat(32),
  span_id: null,
  conversation_id: null,
  status: "fail",
  value: 0,
  label: null,
  reason: "A reason",
  span_ids: [],
  details: {},
  source: "rule",
  created_at: new Date(time).toISOString(),
  ...fields,
});

/** A score's row. A backfill's is made later than the time that it is filed under. */
export const rowAt = (time, { service = "support", backfill = false, ...fields } = {}) =>
  rowOf(scoreAt(backfill ? time + 5 : time, fields), { trace: 1, service, filed_at: time });

export const recordsIn = (requests) => requests.flatMap((body) => body.resourceLogs[0].scopeLogs[0].logRecords);

export const attributesOf = (record) =>
  Object.fromEntries(record.attributes.map(({ key, value }) => [key, Object.values(value)[0]]));

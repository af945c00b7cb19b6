// Sends traces as an exporter does: children before the root, and each request until it is accepted.
import { promisify } from "node:util";
import { Client, credentials, status } from "@grpc/grpc-js";
import { encodeSpans, jsonRequestOf, refundRun, until } from "../harness/test-support.js";

/** A prompt that only a log record holds. */
export const LOGGED_PROMPT = "Plan the refund.";
const EXPORT = "/opentelemetry.proto.collector.trace.v1.TraceService/Export";
const same = (bytes) => bytes;

/** These return whether the request was accepted, and throw where OTLP forbids a retry. */
async function post(port, signal, body) {
  const isProtobuf = body instanceof Uint8Array;
  const response = await fetch(`http://localhost:${port}/v1/${signal}`, {
    method: "POST",
    headers: { "content-type": isProtobuf ? "application/x-protobuf" : "application/json" },
    body: isProtobuf ? body : JSON.stringify(body),
  }).catch(() => undefined);
  const reply = await response?.text().catch(() => "");
  if (!response || [429, 502, 503, 504].includes(response.status)) return false;
  if (!response.ok) throw new Error(`The Collector responded with ${response.status}: ${reply}`);
  return true;
}

async function call(port, bytes) {
  // A channel of its own, since a shared one waits for its back-off after a restart.
  const client = new Client(`localhost:${port}`, credentials.createInsecure(), { "grpc.use_local_subchannel_pool": 1 });
  try {
    await promisify(client.makeUnaryRequest).call(client, EXPORT, same, same, Buffer.from(bytes));
    return true;
  } catch (error) {
    if (error.code === status.UNAVAILABLE || error.code === status.CANCELLED) return false;
    throw error;
  } finally {
    client.close();
  }
}

const TRANSPORTS = [
  ({ http }, spans) => post(http, "traces", encodeSpans(spans)),
  ({ grpc }, spans) => call(grpc, encodeSpans(spans)),
  ({ http }, spans) => post(http, "traces", jsonRequestOf(spans)),
];

function logsRequestOn({ traceId, spanId, startNs }) {
  const body = { kvlistValue: { values: [{ key: "content", value: { stringValue: LOGGED_PROMPT } }] } };
  const logRecords = [{ traceId, spanId, timeUnixNano: String(startNs), eventName: "gen_ai.user.message", body }];
  return { resourceLogs: [{ scopeLogs: [{ logRecords }] }] };
}

/**
 * Sends refund runs, each with one log record, by each transport in turn. Every other run breaks the rule.
 * `onHalf` starts halfway, while the sending goes on. Returns the runs.
 */
export async function sendRuns(ports, count, { attributes, onHalf } = {}) {
  const runs = [];
  let meanwhile;
  for (let index = 0; index < count; index++) {
    if (index === count >> 1) meanwhile = onHalf?.();
    const good = index % 2 === 0;
    const spans = refundRun(good, { attributes });
    const send = TRANSPORTS[index % TRANSPORTS.length];
    await until(() => send(ports, spans.slice(0, -1)), "the Collector to accept spans");
    await until(() => post(ports.http, "logs", logsRequestOn(spans[0])), "the Collector to accept a log record");
    await until(() => send(ports, spans.slice(-1)), "the Collector to accept a root span");
    runs.push({ traceId: spans[0].traceId, spanIds: spans.map(({ spanId }) => spanId), good });
  }
  await meanwhile;
  return runs;
}

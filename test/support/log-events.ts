import { compileConfig } from "../../src/config/load.js";
import { joinTurns } from "../../src/dialects/conversation.js";
import { normalizeTrace } from "../../src/dialects/normalize.js";
import { LOG_ROUTES } from "../../src/dialects/prepare.js";
import { readJsonRequest } from "../../src/otlp/request.js";
import { rawTracesOf } from "../../src/otlp/wire/decode-chunks.js";
import { evaluateAll } from "../../src/rules/evaluate-all.js";
import { otlpJson } from "./otlp.js";
import { idOf, nsAt } from "./spans.js";

const anyValue = (value) =>
  typeof value === "boolean"
    ? { boolValue: value }
    : typeof value === "number"
      ? { intValue: value }
      : { stringValue: typeof value === "string" ? value : JSON.stringify(value) };

const keyValues = (attributes) => Object.entries(attributes).map(([key, value]) => ({ key, value: anyValue(value) }));

/** A log record in OTLP JSON. It has no trace id unless `under` is a span. */
export const logEvent = (name, ms, attributes, under?) => ({
  timeUnixNano: String(nsAt(ms)),
  traceId: under?.traceId,
  spanId: under?.spanId,
  attributes: keyValues({ "event.name": name, ...attributes }),
});

export const logsRequest = (scope, logRecords, resource = {}) => ({
  resourceLogs: [
    { resource: { attributes: keyValues(resource) }, scopeLogs: [{ scope: { name: scope }, logRecords }] },
  ],
});

export const traceIdOf = (nickname) => idOf(nickname).repeat(2);

/** The traces that intake makes of these spans and this logs request. */
export function tracesOf(spans, logs?) {
  const requests = [...(spans.length > 0 ? [otlpJson(spans)] : []), ...(logs ? [logs] : [])];
  const chunks = requests.flatMap((request) => readJsonRequest(request, { logRoutes: LOG_ROUTES }).chunks);
  return rawTracesOf(chunks).map((raw) => normalizeTrace(raw));
}

export const conversationOf = (spans, logs?) => joinTurns(tracesOf(spans, logs));

export const callsIn = ({ variables }) => variables.tool_calls.map(({ name, outcome }) => `${name} ${outcome}`);

/** The statuses that one check gives. */
export async function statusesOf(traces, check, scope = "trace") {
  const config = await compileConfig({ value: { rules: [{ name: "rule", scope, check }] }, source: "test" });
  const statuses = [];
  for await (const { evaluation } of evaluateAll(traces, config))
    statuses.push(...evaluation.scores.map(({ status }) => status));
  return statuses;
}

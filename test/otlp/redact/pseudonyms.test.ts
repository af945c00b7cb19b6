import { expect, test } from "vitest";
import { normalizeTrace } from "../../../src/dialects/normalize.js";
import { ID_PLACES } from "../../../src/dialects/steps/ids.js";
import { encodeSpans } from "../../../src/otlp/encode.js";
import { readJsonRequest, readRequest } from "../../../src/otlp/request.js";
import { decodeChunks } from "../../../src/otlp/wire/decode-chunks.js";
import { pseudonymOf } from "../../../src/util/pseudonym.js";
import { judge } from "../../support/check.js";
import { redactorFor } from "../../support/redactor.js";
import { agent, span, TRACE_ID } from "../../support/spans.js";
import { attribute, wireLogs } from "../wire.js";

const ANN = "mail:ann@example.com";
const MAIL = { patterns: ["[a-z]+@example\\.com"] };
const hidden = (id) => pseudonymOf("test key", id);

const redacted = (bytes, settings) =>
  readRequest(bytes, "traces", "protobuf", { redact: redactorFor(settings) }).chunks;
const read = (spans, settings) => decodeChunks(TRACE_ID, redacted(encodeSpans(spans), settings));
const idIn = (chunks) => {
  const { conversation_id, user_id } = normalizeTrace(decodeChunks(TRACE_ID, chunks)).variables;
  return conversation_id ?? user_id;
};

test.each([
  ...ID_PLACES.attributes.flatMap((key) => [
    { key, fields: { attributes: { [key]: ANN } } },
    { key, fields: { resource: { [key]: JSON.stringify(ANN) } } },
  ]),
  ...ID_PLACES.metadata.map((key) => ({
    key,
    fields: { attributes: { metadata: JSON.stringify({ [key]: ANN, to: ANN }) } },
  })),
])("the id in $key gets one pseudonym, however it is redacted", ({ key, fields }) => {
  for (const settings of [MAIL, { keys: [key], ...MAIL }, { keys: ["*"] }]) {
    const chunks = redacted(encodeSpans([span("root", [0, 1], fields)]), settings);
    expect(Buffer.from(chunks[0].bytes).toString()).not.toContain("example");
    expect(idIn(chunks)).toBe(hidden(ANN));
    expect(idIn(redacted(chunks[0].bytes, { patterns: ["[\\da-f]{32}"] }))).toBe(hidden(ANN));
  }
});

test.each([
  { why: "a number", id: 42, settings: { keys: ["user.id"] }, stored: hidden("42") },
  { why: "an id that is no secret", id: "u-1", settings: MAIL, stored: "u-1" },
  { why: "Python's None", id: "None", settings: { keys: ["user.id"] }, stored: undefined },
  { why: "an id that is already redacted", id: "[REDACTED]", settings: { keys: ["user.id"] }, stored: undefined },
])("$why is stored as $stored", ({ id, settings, stored }) => {
  expect(read([span("root", [0, 1], { attributes: { "user.id": id } })], settings).spans[0].attributes["user.id"]).toBe(
    stored,
  );
});

test("a log record's id gets the same pseudonym", () => {
  const request = wireLogs([{ traceId: TRACE_ID, attributes: [attribute("session.id", ANN)] }]);
  const { chunks } = readJsonRequest(request, { redact: redactorFor(MAIL) });
  expect(decodeChunks(TRACE_ID, chunks).logs[0].attributes).toEqual({ "session.id": hidden(ANN) });
});

test("a pseudonym depends on the id and on the key", () => {
  expect(new Set([hidden(ANN), hidden("mail:bo@example.com"), pseudonymOf("other key", ANN)]).size).toBe(3);
});

test.each([
  { NoMatchingSpan: { has_attributes: { "user.id": ANN } } },
  { Equals: { of: "user_id", value: ANN } },
  { Contains: { of: "user_id", value: "ann@" } },
  { Expression: `user_id == "${ANN}"` },
])("a pseudonym does not decide %j", async (check) => {
  const { spans } = read([agent([0, 9], { output: "Hi", attributes: { "user.id": ANN } })], MAIL);
  expect(await judge(check, spans)).toMatchObject({ status: "inconclusive" });
});

test.each([
  {
    kind: "tool",
    attributes: { "gen_ai.operation.name": "execute_tool", "gen_ai.tool.name": "pay" },
    key: "gen_ai.tool.call.id",
  },
  { kind: "llm", attributes: { "gen_ai.operation.name": "chat" }, key: "gen_ai.response.id" },
])("parallel $kind calls stay two when $key is redacted", ({ kind, attributes, key }) => {
  const calls = ["a", "b"].map((name) => span(name, [1, 5], { attributes: { ...attributes, [key]: `call_${name}` } }));
  const { steps } = normalizeTrace(read([span("root", [0, 9]), ...calls], { patterns: ["call_\\w+"] }));
  expect(steps.filter((step) => step.kind === kind)).toHaveLength(2);
});

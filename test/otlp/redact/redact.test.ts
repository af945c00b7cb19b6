import fc from "fast-check";
import { expect, test } from "vitest";
import { encodeSpans } from "../../../src/otlp/encode.js";
import { readJsonRequest, readRequest } from "../../../src/otlp/request.js";
import { decodeChunks } from "../../../src/otlp/wire/decode-chunks.js";
import { redactorFor } from "../../support/redactor.js";
import { span, TRACE_ID } from "../../support/spans.js";
import { attribute, delimited, protobufSpan, readJson, spansOf, wireLogs, wireRequest, wireSpan } from "../wire.js";

const redact = redactorFor({
  keys: ["password", "user.*", "*_token"],
  patterns: ["[a-z]+@example\\.com", "\\b\\d{16}\\b", "sk-\\S+", "José"],
});
const twice = (value) => JSON.stringify({ inner: JSON.stringify(value) });

test.each([
  { key: "password", removed: true },
  { key: "user.email", removed: true },
  { key: "api_token", removed: true },
  { key: "password2", removed: false },
  { key: "userXemail", removed: false },
])("the key $key: removed is $removed", ({ key, removed }) => {
  expect(redact.removesKey(key)).toBe(removed);
});

test.each([
  { why: "prose", text: "😀 ann@example.com, bo@example.com", result: "😀 [REDACTED], [REDACTED]" },
  { why: "JSON, as it was written", text: '{ "a": "sk-1", "n": 1.50 }', result: '{ "a": "[REDACTED]", "n": 1.50 }' },
  { why: "a greedy match in JSON", text: '{"a":"sk-1","b":2}', result: '{"a":"[REDACTED]","b":2}' },
  { why: "a match behind escapes", text: '["ann\\u0040example.com Jos\\u00e9"]', result: '["[REDACTED] [REDACTED]"]' },
  { why: "a match after an escape", text: '["to\\nann@example.com"]', result: '["to\\n[REDACTED]"]' },
  { why: "a number", text: '{"card":4111111111111111}', result: '{"card":"[REDACTED]"}' },
  { why: "a match in a key", text: '{"ann@example.com":1}', result: '{"[REDACTED]":1}' },
  { why: "a key's object", text: '{"password":{"a":["}"]},"b":1}', result: '{"password":"[REDACTED]","b":1}' },
  { why: "a key's literal", text: '[{"password" : null}]', result: '[{"password" : "[REDACTED]"}]' },
  { why: "an escaped key", text: '{"p\\u0061ssword":1}', result: '{"p\\u0061ssword":"[REDACTED]"}' },
  { why: "a key's name as a value", text: '{"a":"password","b":1}', result: '{"a":"password","b":1}' },
  {
    why: "JSON in JSON",
    text: twice({ password: "x", to: "ann@example.com" }),
    result: twice({ password: "[REDACTED]", to: "[REDACTED]" }),
  },
  { why: "a key in cut JSON", text: '{"a":1,"password":"hun', result: '{"a":1,"password":"[REDACTED]"' },
  { why: "escapes in cut JSON", text: '{"a":"Jos\\u00e9 sa', result: '{"a":"[REDACTED] sa' },
  {
    why: "JSON in cut JSON",
    text: '{"a":"{\\"password\\":\\"x\\",',
    result: '{"a":"{\\"password\\":\\"[REDACTED]\\",',
  },
  { why: "JSON in prose", text: 'a 5" disk {"password": "x y"}.', result: 'a 5" disk {"password": "[REDACTED]"}.' },
  { why: "a Python dict", text: "{'password': 'x', 'a': 1}", result: "{'password': '[REDACTED]', 'a': 1}" },
])("redacts $why", ({ text, result }) => {
  expect(redact.redactText(text)).toBe(result);
});

test.each([
  { why: "overlapping matches", patterns: ["abc", "bcdef"], text: "abcdef!", result: "[REDACTED]!" },
  { why: "empty matches", patterns: ["x*"], text: "axb", result: "a[REDACTED]b" },
  { why: "the marker itself", patterns: ["[A-Z]{4,}"], text: "[REDACTED] ABCD", result: "[REDACTED] [REDACTED]" },
  {
    why: "a key with its value",
    patterns: ['"pin":\\s*"\\d+"'],
    text: '{"pin": "12"}',
    result: '{"pin": "[REDACTED]"}',
  },
])("handles $why", ({ patterns, text, result }) => {
  expect(redactorFor({ keys: [], patterns }).redactText(text)).toBe(result);
});

test("redacted JSON is JSON, and holds no secret", () => {
  fc.assert(
    fc.property(fc.jsonValue(), fc.jsonValue(), fc.string(), fc.nat(2), (beside, hidden, prose, encodings) => {
      let text = JSON.stringify(
        [beside, { password: [hidden, "hunter"] }, `${prose} ann@example.com`],
        null,
        encodings,
      );
      for (let level = 0; level < encodings; level++) text = JSON.stringify(text);
      let value = redact.redactText(text);
      expect(value).not.toMatch(/hunter|example/);
      for (let level = 0; level <= encodings; level++) value = JSON.parse(value);
      expect(value[1]).toEqual({ password: "[REDACTED]" });
    }),
    { seed: 4, numRuns: 300 },
  );
});

test("no secret is anywhere in a chunk", () => {
  const mail = "ann@example.com";
  const values = [attribute("password", "hunter"), attribute(mail, mail)];
  const attributes = [
    ...values,
    attribute("nested", { arrayValue: { values: [{ kvlistValue: { values } }] } }),
    attribute("bytes", { bytesValue: Buffer.from(`\xff${mail}`, "latin1").toString("base64") }),
  ];
  const secretSpan = wireSpan({
    name: `mail ${mail}`,
    traceState: mail,
    attributes,
    status: { message: mail },
    events: [{ name: mail, attributes }],
    links: [{ attributes }],
  });
  const resource = [...attributes, attribute("service.name", mail)];
  const request = {
    ...wireRequest([secretSpan, { name: mail }], { resource, scope: { name: mail, attributes } }),
    ...wireLogs([{ traceId: TRACE_ID, attributes, body: { kvlistValue: { values } } }]),
  };
  const { chunks, rejection } = readJsonRequest(request, { redact });
  expect(chunks).toMatchObject([{ name: "mail [REDACTED]", service: "[REDACTED]" }, { signal: "logs" }]);
  expect(rejection).toMatch(/^span "\[REDACTED\]"/);
  for (const { bytes } of chunks) expect(Buffer.from(bytes).toString()).not.toMatch(/hunter|example|password/);
  expect(decodeChunks(TRACE_ID, chunks).logs[0].body).toEqual({ "[REDACTED]": "[REDACTED]" });
});

test("a removed attribute is counted as dropped, on its own span alone", () => {
  const spans = [
    span("a", [0, 1], { attributes: { password: "x", "user.age": 1, kept: 1 }, droppedAttributes: 3 }),
    span("b", [0, 1], { events: [{ name: "e", timeNs: 1n, attributes: { password: "x" } }] }),
    span("c", [0, 1], { resource: { password: "x" } }),
  ];
  const read = spansOf(readRequest(encodeSpans(spans), "traces", "protobuf", { redact }));
  expect(read.map(({ droppedAttributes }) => droppedAttributes)).toEqual([5, 1, 0]);
  expect(read[0].attributes).toEqual({ kept: 1 });
});

test("an unknown field is not kept, since it cannot be searched", () => {
  const request = delimited(1, delimited(2, protobufSpan(delimited(99, "ann@example.com"))));
  const stored = (options) =>
    Buffer.from(readRequest(request, "traces", "protobuf", options).chunks[0].bytes).toString();
  expect(stored({})).toContain("example");
  expect(stored({ redact })).not.toContain("example");
});

test("a syntax error does not quote the request", () => {
  expect(() => readJson('{"a":["hunter", oops]}', { redact })).toThrow(/^(?!.*hunter).*not valid JSON/);
});

import { expect, test } from "vitest";
import { z } from "zod";
import { spanMappingsSchema } from "../../src/transforms/mappings.js";
import { traceOf } from "../query/build.js";
import { span } from "../support/spans.js";

const mappings = [
  {
    match: { has_attributes: { step: "action" } },
    kind: "tool",
    tool: ["$.attributes.action.name", "$.name"],
    input: "$.attributes.action.args",
    failed: { has_attributes: { outcome: "bad" } },
  },
  { match: { has_attribute_keys: ["step"] }, kind: "retriever", documents: "$.attributes.hits" },
];

test.each([
  [
    { step: "action", "action.name": "pay", "action.args": '{"n":1}' },
    { kind: "tool", tool: "pay", input: '{"n":1}' },
  ],
  [
    { step: "action", "action.name": null, outcome: "bad" },
    { kind: "tool", tool: "root", failed: true },
  ],
  [
    { step: "search", "hits.0.text": "a" },
    { kind: "retriever", documents: [{ text: "a" }] },
  ],
  [{ other: 1 }, undefined],
])("a span with %j is read as %j", (attributes, mapped) => {
  const trace = traceOf([span("root", [0, 1], { attributes })]);
  expect(spanMappingsSchema.parse(mappings)(trace).get(trace.spans[0])).toEqual(mapped);
});

test.each([
  [{ kind: "tool" }, "0.match", /expected object/],
  [{ match: {} }, "0", /changes nothing/],
  [{ match: {}, kind: "function" }, "0.kind", /"llm"\|"tool"/],
  [{ match: {}, tool: "book_hotel" }, "0.tool", /unknown key "book_hotel"/],
  [{ match: {}, input: ["$.name", "$.attributes["] }, "0.input.1", /Cannot read the path/],
])("rejects %j", (mapping, path, message) => {
  const { issues } = spanMappingsSchema.safeParse([mapping]).error;
  expect(issues.map((issue) => [issue.path.join("."), issue.message])).toEqual([
    [path, expect.stringMatching(message)],
  ]);
});

test("it has a JSON Schema", () => {
  expect(z.toJSONSchema(spanMappingsSchema, { io: "input" }).items.required).toEqual(["match"]);
});

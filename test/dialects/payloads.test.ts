import { expect, test } from "vitest";
import { readDocuments } from "../../src/dialects/payloads/documents.js";
import { unflatten } from "../../src/dialects/payloads/fields.js";
import { toolArguments, toolResult } from "../../src/dialects/payloads/tool.js";
import { isPlainlyAnError } from "../../src/dialects/payloads/wording.js";

test.each([
  ["JSON inside JSON", JSON.stringify('{"id":"A"}'), { id: "A" }],
  ["keyword arguments", { args: [], kwargs: { id: "A" } }, { id: "A" }],
  ["one object by position", { args: [{ id: "A" }], kwargs: {} }, { id: "A" }],
  ["LlamaIndex", { kwargs: { id: "A" } }, { id: "A" }],
  ["a LangChain callback", { input_str: "{'id': 'A'}", kwargs: {} }, { id: "A" }],
  ["a Python dict", `{'a': None, 'b': (True,), 'c': "it's\\n\\xe9"}`, { a: null, b: [true], c: "it's\né" }],
  ["an 18-digit id", '{"id":123456789012345678}', { id: "123456789012345678" }],
  ["an argument called input", { input: "A" }, { input: "A" }],
  ["JSON cut short", '{"id":"A', '{"id":"A'],
  ["Python that is not data", "{'at': datetime(2026)}", "{'at': datetime(2026)}"],
])("arguments: %s", (_why, recorded, expected) => expect(toolArguments(recorded, "lookup")).toEqual(expected));

test.each([
  [
    "a LangChain message",
    { output: { lc: 1, kwargs: { content: '{"ok":1}', tool_call_id: "c", status: "error" } } },
    { ok: 1 },
    true,
  ],
  ["its repr", `content='{"ok": 1}' name='t' tool_call_id='c'`, { ok: 1 }, false],
  ["MCP", { content: [{ type: "text", text: '{"ok":1}' }], isError: true }, { ok: 1 }, true],
  ["MCP's structured content", { content: [], structuredContent: { result: 4 } }, 4, false],
  ["Bedrock blocks", [{ json: { ok: 1 } }], { ok: 1 }, false],
  ["LlamaIndex", { tool_name: "t", raw_input: {}, raw_output: { ok: 1 }, is_error: false }, { ok: 1 }, false],
  ["the app's own content field", { content: "a", status: "error" }, { content: "a", status: "error" }, false],
  ["the app's own output field", { output: "a" }, { output: "a" }, false],
])("result: %s", (_why, recorded, value, failed) => expect(toolResult(recorded)).toMatchObject({ value, failed }));

test.each([
  ["Error: down", true],
  ["error executing tool", true],
  ["ValueError: no such order", true],
  [{ error: "down" }, true],
  [{ error: null, status: "ok" }, false],
  ["Errors found: 0", false],
  ["Error rate is 2%", false],
  ["No error", false],
])("%j is plainly an error: %s", (result, expected) => expect(isPlainlyAnError(result)).toBe(expected));

test.each([
  [undefined, undefined],
  ['[{"text":"cut', undefined],
  ["[]", []],
  [{ results: [] }, []],
  [{ error: "down" }, []],
  ["a passage", [{ content: "a passage" }]],
  [{ query: "q", policies: ["a", "b"] }, [{ content: "a" }, { content: "b" }]],
  [[{ id: 7, score: 0.5 }], [{ id: "7", score: 0.5 }]],
  [[{ page_content: "a", metadata: { id: "d" } }], [{ id: "d", content: "a", metadata: { id: "d" } }]],
  [[{ node: { id_: "n", text: "a" }, score: 1 }], [{ id: "n", content: "a", score: 1 }]],
  [{ retrievalResults: [{ content: { text: "a" } }] }, [{ content: "a" }]],
  [{ title: "Refunds", tags: ["x"] }, [{ content: '{"title":"Refunds","tags":["x"]}' }]],
])("documents in %j", (recorded, expected) => expect(readDocuments(recorded)).toEqual(expected));

test("flattened indexes sort as numbers, and no key reaches a prototype", () => {
  const list = unflatten({ "m.10.a": "c", "m.2.a": "b", "m.0.__proto__.a": "x", "m.name": "n" }, "m.");
  expect(JSON.stringify(list)).toBe('[{"__proto__":{"a":"x"}},{"a":"b"},{"a":"c"}]');
  expect({}.a).toBeUndefined();
});

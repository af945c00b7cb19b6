import { expect, test } from "vitest";
import { compilePath, compileValuePath } from "../../src/query/path/compile.js";
import { newSpan } from "../../src/trace/span.js";
import { span } from "../support/spans.js";

const spanWith = (fields) => Object.assign(newSpan(span("call", [0, 250]), 0), { kind: "tool" }, fields);

const call = spanWith({
  arguments: { id: "A-1", none: null, list: [1], items: [{ n: 1, ok: true }, { n: 5, s: "it's" }, { n: 9 }] },
  result: JSON.stringify({ inner: JSON.stringify({ deep: [7] }) }).replace("{", '{"big":123456789012345678,'),
  attributes: JSON.parse(`{
    "gen_ai.tool.name": "lookup", "a.0.b": 1, "genkit:input": "{\\"q\\": 2}", "__proto__": "own",
    "docs.10.doc.text": "third", "docs.0.doc.text": "first", "docs.2.doc.text": "second", "docs.2.doc.score": 0.9,
    "ai.prompt": "{\\"system\\": \\"s\\", \\"messages\\": 0}", "ai.prompt.messages": "[{\\"role\\": \\"user\\"}]"
  }`),
  events: [{ name: "data.input", timeNs: 0n, attributes: { input: "hello" } }],
});

test.each([
  ["$.arguments.id", "A-1"],
  ["arguments.id", "A-1"],
  [`$["arguments"]['id']`, "A-1"],
  ["$.duration", 0.25],
  ["$.arguments.none", null],
  ["$.arguments.list", [1]],
  ["$.arguments.list[*]", 1],
  ["$.arguments.items.1.n", 5],
  ["$.arguments.items[-1].n", 9],
  ["$.arguments.items.length", 3],
  ["$.arguments.items[*].n", [1, 5, 9]],
  ["$.arguments.items[1:].n", [5, 9]],
  ["$.arguments.items[::2].n", [1, 9]],
  ["$.arguments.items[0, 2].n", [1, 9]],
  ["$.arguments.items[0,1:3].n", [1, 5, 9]],
  ["$.arguments.items[2:, 0, ?@.n == 5].n", [9, 1, 5]],
  ["$.arguments.items[1,1].n", [5, 5]],
  ["$.arguments.items[::-1].n", [9, 5, 1]],
  ["$.arguments.items[-1:0:-1].n", [9, 5]],
  ["$.arguments.items[9:-9:-2].n", [9, 1]],
  ["$ .arguments ['id']", "A-1"],
  ["$.arguments[id,a:b]", "A-1"],
  ["$.arguments.items[?@.ok == @.s].n", 9],
  ["$.arguments.items[?@.ok != @.s].n", [1, 5]],
  ["$.arguments.items[?@.ok >= true].n", 1],
  ["$.arguments.items[?@.ok > true || @.n == 9].n", 9],
  ["$.arguments.list[?'😀' > '\\uff21']", 1],
  ["$.arguments.items[?!@.gpt-4 && !@.c++ && !@.a%20b && !@['a+1'] && @.ok].n", 1],
  ["$.arguments.items[?(@.n > 1 && @.n <= 5)].n", 5],
  ["$.arguments.items[?(@.ok || !(@.n !== 9))].n", [1, 9]],
  ["$.arguments.items[?@.s == 'it\\'s'].n", 5],
  ["$.arguments.items[?(@.s != 'x')].n", [1, 5, 9]],
  ["$.arguments.list[?(@ === 1)]", 1],
  ["$.arguments..n", [1, 5, 9]],
  ["$.result.inner.deep[0]", 7],
  ["$.result.big", "123456789012345678"],
  ["$..deep", [7]],
  ["$.attributes.gen_ai.tool.name", "lookup"],
  ["$.attributes['gen_ai.tool.name']", "lookup"],
  ["$.attributes.gen_ai", { tool: { name: "lookup" } }],
  ["$.attributes.a.0.b", 1],
  ["$.attributes.a[0].b", 1],
  ["$.attributes.genkit:input.q", 2],
  ["$.attributes.genkit:input", '{"q": 2}'],
  ["$.attributes.__proto__", "own"],
  ["$.attributes.docs[*].doc.text", ["first", "second", "third"]],
  ["$.attributes.docs[-1].doc.text", "third"],
  ["$.attributes.docs.length", 3],
  ["$.attributes.docs[?(@.doc.score > 0.5)].doc.text", "second"],
  ["$.attributes..score", 0.9],
  ["$.attributes.ai.prompt.system", "s"],
  ["$.attributes.ai.prompt.messages[0].role", "user"],
  ["$.events[?(@.name == 'data.input')].attributes.input", "hello"],
])("%s finds %j", (source, value) => {
  const { values: _values, ...result } = compilePath(source).read(call);
  expect(result).toEqual({ state: "found", value });
});

test.each([
  "$.arguments.missing",
  "$.arguments.id.more",
  "$.arguments.id[*]",
  "$.arguments.constructor",
  "$.arguments.items.map",
  "$.arguments.items[3]",
  "$.arguments.items[?(@.constructor)]",
  "$.attributes.docs.1.doc.text",
  "$.attributes.gen_ai.to",
  "$.documents",
  "$.usage.total_tokens",
])("%s finds nothing", (source) => expect(compilePath(source).read(call)).toEqual({ state: "absent" }));

const dropped = { droppedAttributes: 1, attributes: { "d.0.x": 1, whole: "[1, 2]" } };
const promptOnly = { kind: "llm", inputMessages: [{ role: "user", content: "Hi" }] };

test.each([
  ["$.arguments.id", {}, "unrecorded"],
  ["$.arguments.id", { kind: "llm" }, "absent"],
  ["$.arguments.id", { arguments: "A-1" }, "unrecorded"],
  ["$.arguments", { arguments: "A-1" }, "found"],
  ["$.result.id", { result: "No such order" }, "absent"],
  ["$.result.id", { result: '{"total": 3, "i' }, "unrecorded"],
  ["$.result.id", { result: "{'id': 3}" }, "found"],
  ["$.result.id", { result: "{'id': UUID('7')}" }, "unrecorded"],
  ["$.result", {}, "unrecorded"],
  ["$.result", { outcome: "failed" }, "absent"],
  ["$.output", { kind: "other" }, "absent"],
  ["$.documents[*]", { retrieves: true }, "unrecorded"],
  ["$.documents[*]", { retrieves: true, documents: [] }, "absent"],
  ["$.usage.total_tokens", { kind: "llm" }, "unrecorded"],
  ["$.messages[*].content", promptOnly, "partial"],
  ["$.messages[-1].content", promptOnly, "unrecorded"],
  ["$.messages[-1:].content", promptOnly, "unrecorded"],
  ["$.result[0,1:]", { result: '[{"total": 3, "i' }, "unrecorded"],
  ["$.result[?@.a == @.b]", { result: ["[REDACTED]"] }, "unrecorded"],
  ["$.attributes.x", dropped, "unrecorded"],
  ["$.attributes.d.0.x", dropped, "found"],
  ["$.attributes.d[*].x", dropped, "partial"],
  ["$.attributes.d[-1].x", dropped, "partial"],
  ["$.attributes.d.length", dropped, "unrecorded"],
  ["$.attributes.whole[*]", dropped, "found"],
  ["$.events[*]", { droppedEvents: 1 }, "unrecorded"],
  ["$.attributes.x", { inferred: true }, "unrecorded"],
  ["$.duration", { inferred: true }, "unrecorded"],
  ["$.arguments.card", { arguments: { card: "[REDACTED]" } }, "unrecorded"],
  ["$.arguments.card.last4", { arguments: { card: "[REDACTED]" } }, "unrecorded"],
  ["$.arguments.*", { arguments: { card: "[REDACTED]", id: 1 } }, "partial"],
  ["$.result[?(@.a == 1)]", { result: [{ a: "[REDACTED]" }] }, "unrecorded"],
  ["$..id", {}, "unrecorded"],
])("%s on %j is %s", (source, fields, state) => {
  const result = compilePath(source).read(spanWith(fields));
  expect(result.partial ? "partial" : result.state).toBe(state);
});

test.each([
  ["", /is empty/],
  ["$.arguments.", /at its end, expected a key/],
  ["$.arguments[0", /expected "\]"/],
  ["$.arguments['a]", /at character 13/],
  ["$.arguments.order id", /unusual key/],
  ["$.arguments[(@.length-1)]", /write \[-1\]/],
  ["$.arguments[::0]", /step/],
  ["$.arguments[@.length-1]", /write \[-1\]/],
  ["$.arguments[?@.a+1 > 2]", /only comparisons/],
  ["$.arguments[?@.a-@.b > 2]", /only comparisons/],
  ["$.arguments[?length(@.a) > 2]", /only comparisons/],
  ["$.arguments[*,*,*][0,0,0][:,:]", /over 16 times/],
  ["$.arguments[0,1:2:a]", /expected "\]"/],
  ["$.arguments[:0]", /ends at 0/],
  ["$.arguments[?(@.a.includes('x'))]", /only comparisons/],
  ["$.arguments[?(@.a = 1)]", /only comparisons/],
  ["$.arguments[?(@.a + 1 > 2)]", /only comparisons/],
  ["$.arguments[?(@.a == paid)]", /quoted text/],
  ["$.arguments[?(@.a[*] == 1)]", /only keys and indexes/],
  ["$..a..b..c", /Name the keys/],
  [`$.arguments[?${"(".repeat(5000)}`, /Shorten it/],
  ["$.atributes.a", /Did you mean "attributes"/],
  ["gen_ai.tool.name", /under \$\.attributes/],
])("rejects path %#", (source, message) => expect(() => compilePath(source)).toThrow(message));

test.each([
  ["$.arguments.order_id", "order_id"],
  ["$.arguments.ids[0]", "ids"],
  ["$.documents.length", "documents.length"],
  ["$", "$"],
])("%s is labelled %s", (source, label) => expect(compilePath(source).label).toBe(label));

test.each([
  ["$.a[*].b", '{"a": [{"b": 0}]}', 0],
  ["[1]", ["x", "y"], "y"],
  ["$", false, false],
])("%s runs over the plain value %j", (source, value, found) => {
  expect(compileValuePath(source).readValue(value).value).toEqual(found);
});

import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { includes } from "../../../src/evaluators/text/match/substring.js";
import { idOf } from "../../support/spans.js";
import { score } from "./support.js";

const R = "[REDACTED]";
const person = {
  type: "object",
  required: ["name"],
  properties: { name: { type: "string" }, age: { type: "integer" } },
};
const draft7 = "http://json-schema.org/draft-07/schema#";
const twoQuotes = 'Two points:\n> "First."\n\nAnd:\n> "Second\n> point."';

const KNOWN = {
  Equals: [
    ["success", "success", "pass"],
    [{ value: "success", evaluation_name: "is_success" }, "Success", "fail"],
    ["", "", "pass"],
    ["a", "", "fail"],
    ["a", undefined, "inconclusive"],
    [42, "42", "pass"],
    ["42", 42, "pass"],
    ["42", "42.0", "fail"],
    [true, "True", "pass"],
    [1, "true", "fail"],
    ["caf\u00e9", "cafe\u0301", "pass"],
    [{ value: { a: 1, b: [2] } }, '```json\n{"b": [2], "a": 1}\n```', "pass"],
    [{ value: { a: 1 } }, { a: "1" }, "fail"],
    [{ value: { a: 1 } }, " ".repeat(1_000_000), "fail"],
    [{ value: { a: [1] } }, { a: "[1]" }, "fail"],
    ["Mail ann", `Mail ${R}`, "inconclusive"],
    ["Call ann", `Mail ${R}`, "fail"],
    [{ value: "Hello", of: "input" }, "x", "pass"],
  ],
  Contains: [
    [{ value: "hello", case_sensitive: false }, "Hello World", "pass"],
    [{ value: "hello", case_sensitive: false }, "hi there", "fail"],
    ["hello", "HELLO", "fail"],
    [{ value: "STRASSE", case_sensitive: false }, "Straße", "pass"],
    ["apple", ["apple", "banana"], "pass"],
    ["apple", ["apples", "orange"], "fail"],
    [{ value: "apple", as_strings: true }, ["apples"], "pass"],
    [{ value: { name: "Alice" } }, { name: "Alice", age: 30 }, "pass"],
    [{ value: { name: "Alice" } }, '{"name": "Alice", "age": 30}', "pass"],
    [{ value: { name: "Alice" } }, { name: "Bob" }, "fail"],
    ["name", { name: "Bob" }, "pass"],
    ["constructor", { name: "Bob" }, "fail"],
    [4, "[42]", "fail"],
    [42, "It is 42.", "pass"],
    [{ any_of: ["confirmed", "booked"], all_of: ["tomorrow"] }, "Booked for Tomorrow", "pass"],
    [{ any_of: ["confirmed", "booked"], all_of: ["tomorrow"] }, "Booked", "fail"],
    [{ any_of: ["confirmed", "booked"] }, "", "fail"],
    [{ any_of: ["act"] }, `See ${R}`, "inconclusive"],
    [{ any_of: ["see", "other"] }, `See ${R}`, "pass"],
  ],
  NotContains: [
    [{ any_of: ["I don't know", "I cannot"] }, "i cannot say", "fail"],
    ["sorry", "", "pass"],
    ["secret", ["a secret plan"], "fail"],
    [{ value: "secret", as_strings: false }, ["a secret plan"], "pass"],
    ["café", '{"a": "caf\\u00e9"}', "fail"],
    ["secret", R, "inconclusive"],
    ["secret", `secret ${R}`, "fail"],
    ["secret", '{"text": "cut sh', "inconclusive"],
  ],
  IsInstance: [
    ["str", "", "pass"],
    ["str", "42", "pass"],
    ["str", 42, "fail"],
    ["int", "12345678901234567890", "pass"],
    ["int", "1.0", "fail"],
    ["float", "1.0", "pass"],
    ["float", 1, "inconclusive"],
    ["int", true, "pass"],
    ["integer", true, "fail"],
    ["dict", '{"a": 1}', "pass"],
    ["object", [1], "fail"],
    ["array", [1], "pass"],
    ["MyModel", { a: 1 }, "inconclusive"],
    ["dict", R, "inconclusive"],
  ],
  Regex: [
    ["error|failure", "a failure", "pass"],
    ["^A-\\d{4}$", "a-1001", "fail"],
    ["(?i)^A-\\d{4}$", "a-1001", "pass"],
    ["^$", "", "pass"],
    ["^yes$", '{"a": "yes"}', "fail"],
    ["[A-Z]{8}", `x ${R}`, "inconclusive"],
    ["^(a+)+$", `${"a".repeat(5000)}!`, "fail"],
  ],
  Fuzzy: [
    ["sitting", "kitten", "fail", 4 / 7],
    [{ expected: "sitting", threshold: 0.5 }, "kitten", "pass", 4 / 7],
    ["Paris", " PARIS\n", "pass", 1],
    [{ expected: "Paris", case_sensitive: true }, "paris", "pass", 0.8],
    ["a😀", "a🦊", "fail", 0.5],
    ["", "", "pass", 1],
    [null, "a", "inconclusive"],
    ["a", R, "inconclusive"],
    ["ab".repeat(20_000), "cd".repeat(20_000), "inconclusive"],
    ["ab".repeat(20_000), "cd".repeat(60_000), "fail"],
  ],
  JsonSchema: [
    [person, '{"name": "Ann"}', "pass"],
    [{ schema: person }, 'Here:\n```json\n{"name": "Ann"}\n```\nDone.', "pass"],
    [{ $schema: draft7, ...person }, { name: "Ann", age: 1.5 }, "fail"],
    [person, '{"name": "Ann", "age": 12345678901234567890}', "pass"],
    [person, '{"name": "Ann"', "fail"],
    [person, "", "fail"],
    [person, `{"name": "Ann", "age": "${R}"}`, "inconclusive"],
    [person, `{"note": "${R}"}`, "fail"],
    [person, `{"name": "Ann ${R}"}`, "pass"],
    [{ required: ["constructor"] }, "{}", "fail"],
    [{ prefixItems: [{ type: "string" }] }, "[1]", "fail"],
    [{ items: [{ type: "string" }] }, "[1]", "fail"],
    [{ uniqueItems: true }, '[{"a":1,"b":2},{"b":2,"a":1}]', "fail"],
    [{ const: { a: 1 } }, { a: 1 }, "pass"],
    [{ multipleOf: 0.01 }, "19.99", "pass"],
    [{ type: "string", format: "date" }, "2024-02-30", "fail"],
    [{ type: "string" }, "42", "pass"],
    [{ properties: { a: { pattern: "^a" }, b: { pattern: "^b" } } }, { a: "a", b: "b" }, "pass"],
    [{ type: "string", pattern: "^(a+)+$" }, `${"a".repeat(5000)}!`, "fail"],
    [{ $id: "urn:x:same", type: "array" }, "[]", "pass"],
    [{ $id: "urn:x:same", $defs: { p: person }, $ref: "#/$defs/p", "x-note": 1 }, "[]", "fail"],
  ],
  WordCount: [
    [{ min: 5, max: 10 }, "This is a test response with exactly eight words.", "pass", 1],
    [{ min: 10, max: 20 }, "Too short", "fail", 0.2],
    [{ max: 2 }, "one two\nthree\u00a0four", "fail", 0.5],
    [{ max: 0 }, "", "pass"],
    [{ min: 3, max: 4 }, "我喜欢北京。", "pass"],
    [{ min: 2 }, `Hi ${R}`, "pass"],
    [{ max: 2 }, `Hi ${R}`, "inconclusive"],
  ],
  Citations: [
    [{ format: "academic", min: 3 }, "As shown [1], (Smith, 2024) and (Lee et al., 2020).", "pass"],
    [{ format: "academic", min: 2 }, "(Lee & Kim, 2020; Müller 2021, p. 3)", "pass"],
    [{ format: "footnote", min: 2 }, "One[^1] and again[^1].", "fail", 0.5],
    [{ format: "url", min: 2 }, "https://a.example/x. Also (https://a.example/x)", "fail", 0.5],
    [2, "[1](https://a.example)", "fail", 0.5],
    [2, "So it is [1].\n\n[1] https://a.example", "fail", 0.5],
    [3, "Known [1, 2][3].", "pass"],
    [null, "Out (March 2024), or (in 2025): use `a[1]`.", "fail", 0],
  ],
  HasQuotes: [
    [2, twoQuotes, "pass"],
    [{ min_quotes: 3, max_quotes: 5 }, twoQuotes, "fail"],
    [{ max_quotes: 1 }, twoQuotes, "fail"],
    [{ min_quotes: 1, max_quotes: -1 }, "  > indented", "pass"],
    [null, '"Plain" quote\n>  \n```\n> npm test\n```', "fail"],
  ],
};

describe.each(Object.entries(KNOWN))("%s", (name, rows) => {
  test.each(rows.map((row, index) => [index, ...row]))("row %i", async (_, args, output, status, value) => {
    const found = await score({ [name]: args }, output);
    expect(found.status, found.reason).toBe(status);
    if (typeof value === "number") expect(found.value).toBeCloseTo(value);
    expect(found.reason.length).toBeLessThan(400);
  });
});

test.each([
  ["4", "4", "pass"],
  ["4", 4, "pass"],
  ['{"a": 1}', '{"a":1}', "pass"],
  ["5", "4", "fail"],
  ["4", undefined, "inconclusive"],
])("EqualsExpected on %j and %j", async (output, expected, status) => {
  expect((await score("EqualsExpected", output, { expected })).status).toBe(status);
});

test("a reason shows where two long texts part, and the score points at the answer", async () => {
  const start = "word ".repeat(100);
  const { reason, span_ids } = await score({ Equals: `${start}left` }, `${start}right`);
  expect(reason).toMatch(/right", not ".*left"/);
  expect(span_ids).toEqual([idOf("answer")]);
});

test.each([
  ["Equals", /required|Expected a JSON/],
  ["Contains", /Give value, any_of or all_of/],
  [{ Contains: "" }, /empty text/],
  [{ Contains: { any_of: [] } }, /list is empty/],
  [{ NotContains: { case_sensitive: true } }, /Give value or any_of/],
  [{ IsInstance: "" }, /name of a type/],
  [{ Regex: "(?=a)" }, /look-around/],
  [{ RegexInSources: "(" }, /Cannot use the regular expression \/\(\//],
  [{ RegexInDocumentMetadata: { pattern: "a" } }, /metadata_key/],
  [{ Fuzzy: { threshold: 80 } }, /threshold/],
  [{ JsonSchema: { type: "objet" } }, /Cannot use the schema/],
  [{ JsonSchema: { requird: ["a"] } }, /"requird" is not a keyword/],
  [{ JsonSchema: { $ref: "other.json" } }, /must point inside/],
  [{ JsonSchema: { pattern: "(a)\\1" } }, /back-reference/],
  [{ JsonSchema: { $async: true } }, /not supported/],
  [{ JsonSchema: { $schema: "http://json-schema.org/draft-04/schema#" } }, /draft 7 or 2020-12/],
  ["WordCount", /Give min, max or both/],
  [{ WordCount: { min: 3, max: 2 } }, /Swap them/],
  [{ Citations: { format: "apa" } }, /academic/],
  [{ NoPII: ["emial"] }, /email/],
  [{ HasQuotes: { max_quotes: 0 } }, /above max_quotes/],
])("rejects %j", async (check, message) => {
  await expect(score(check, "a")).rejects.toThrow(message);
});

test("the search for long parts agrees with String.includes", () => {
  const text = (maxLength) =>
    fc.array(fc.constantFrom("a".repeat(130), "b", "ab"), { maxLength }).map((parts) => parts.join(""));
  fc.assert(
    fc.property(text(30), text(5), (whole, part) => includes(whole, part) === whole.includes(part)),
    { seed: 1, numRuns: 500 },
  );
});

test("a schema whose alternatives multiply is stopped, and is an error", async () => {
  const branch = { type: "array", items: { $ref: "#" } };
  const { status, reason } = await score(
    { JsonSchema: { oneOf: [branch, { ...branch, minItems: 2 }, { not: { not: branch } }] } },
    `${"[".repeat(60)}${"]".repeat(60)}`,
  );
  expect(status).toBe("error");
  expect(reason).toMatch(/took over 2 seconds/);
}, 30_000);

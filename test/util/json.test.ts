import { expect, test } from "vitest";
import { isoTime } from "../../src/trace/view.js";
import { isCutShort, nestsDeeperThan, unwrapJson } from "../../src/util/json.js";
import { clip, valuesEqual } from "../../src/util/value.js";
import { nameMatcher } from "../../src/util/wildcards.js";

const DEEP = `${"[".repeat(5000)}${"]".repeat(5000)}`;

test.each([
  [
    '{"a":[123456789012345678,-123456789012345678,9007199254740991]}',
    { a: ["123456789012345678", "-123456789012345678", 9007199254740991] },
  ],
  ['{"a":"id 123456789012345678"}', { a: "id 123456789012345678" }],
  [JSON.stringify(JSON.stringify({ a: 1 })), { a: 1 }],
  ['"42"', "42"],
  ["42", "42"],
  ["[1] a citation", "[1] a citation"],
])("unwraps %s", (text, value) => expect(unwrapJson(text)).toEqual(value));

test("JSON that nests too deep stays text", () => expect(unwrapJson(DEEP)).toBe(DEEP));

test.each([
  ["[[[1]]]", true],
  ['[{"a":1},{"b":2},{"c":3}]', false],
  ['["[[[[\\"[["]', false],
])("%s nests deeper than 2: %s", (text, deeper) => expect(nestsDeeperThan(text, 2)).toBe(deeper));

test.each([
  ['{"a":"b', true],
  ['[{"a":1},', true],
  ['{"a":1}', false],
  ["[REDACTED]", false],
  ["{name} is a template", false],
])("%s is cut short: %s", (text, cut) => expect(isCutShort(text)).toBe(cut));

test.each([
  [{ a: 1, b: [2] }, { b: [2], a: 1 }, true],
  [[1], ["1"], false],
  [null, {}, false],
])("%j equals %j: %s", (a, b, equal) => expect(valuesEqual(a, b)).toBe(equal));

test.each([
  ["search_*", "search_policy", true],
  ["*a*a", "a", false],
  ["a.b", "axb", false],
])("%s matches %s: %s", (pattern, name, matches) => expect(nameMatcher([pattern])(name)).toBe(matches));

test("clipping keeps a surrogate pair whole", () => expect(clip("a😀😀", 3)).toBe("a…"));

test("times keep their nanoseconds", () =>
  expect(isoTime(1_780_000_000_000_000_001n)).toBe("2026-05-28T20:26:40.000000001Z"));

test("JSON of very many parts stays text, but commas inside its strings do not count", () => {
  const flood = `[${"{},".repeat(300_000)}{}]`;
  expect(unwrapJson(flood)).toBe(flood);
  expect(unwrapJson(JSON.stringify([",".repeat(600_000)]))).toHaveLength(1);
});

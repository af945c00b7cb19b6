import { expect, test } from "vitest";
import { compileRegex } from "../../src/query/regex.js";

test.each([
  ["b+", "abb", true, false],
  ["a|b", "cb", true, false],
  ["(?i)AB", "abc", true, true],
  ["(?iu)AB", "abc", true, true],
  ["(?u)a", "a", true, true],
  ["(?P<id>\\d+)-(?<n>\\d)", "12-3", true, true],
  ["c\\Z", "abc", true, false],
  ["\\\\Z", "\\Z", true, true],
  ["caf\\u00e9", "café", true, true],
  ["\\(?=", "(=", true, true],
  ["(a+)+$", `${"a".repeat(5000)}!`, false, false],
])("/%s/ is searched for, and matched at the start", (source, text, anywhere, atStart) => {
  const regex = compileRegex(source);
  expect([regex.test(text), regex.matchesStart(text)]).toEqual([anywhere, atStart]);
});

test("it finds all matches with their places, up to a limit", () => {
  expect(compileRegex("\\d+").findAll("😀 12, 3, 4", 2)).toEqual([
    { text: "12", start: 3, end: 5 },
    { text: "3", start: 7, end: 8 },
  ]);
  expect(compileRegex("x*").findAll("ab")).toHaveLength(3);
});

test.each([
  ["a(?=b)", /look-around/],
  ["(?<!a)b", /look-around/],
  ["(a)\\1", /back-reference/],
  ["(?P<q>a)(?P=q)", /back-reference/],
  ["[a", /missing closing \]/],
  ["*a", /backslash/],
])("rejects /%s/", (source, message) => expect(() => compileRegex(source)).toThrow(message));

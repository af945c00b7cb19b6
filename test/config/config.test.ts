import { expect, test } from "vitest";
import { compileConfig } from "../../src/config/load.js";
import { parseYaml } from "../../src/config/yaml/document.js";
import { judge } from "../support/check.js";
import { refundRun } from "../support/refunds.js";

const load = async (text) => compileConfig(parseYaml(text, "rules.yaml"));
const withCheck = (check) => `rules:\n  - name: a\n    check:\n      ${check}\n`;

test.each([
  {
    why: "a misspelt setting",
    text: "\nsettle_second: 1",
    error: /rules.yaml, line 2: settle_second: .*Did you mean "settle_seconds"/,
  },
  { why: "a setting of the wrong type", text: "settle_seconds: 6s", error: /Expected a number, but found "6s"/ },
  { why: "broken YAML", text: "rules:\n  - name: a\n   check: b", error: /line 3: This is not valid YAML/ },
  { why: "a key given twice", text: "rules: []\nrules: []", error: /line 2/ },
  { why: "an unquoted pattern", text: "retrieval_tools: [*_search]", error: /needs quotes/ },
  { why: "a list for a config", text: "- name: a", error: /Expected a map/ },
  { why: "a rule with no check", text: "rules:\n  - name: a", error: /line 2: rules\[0\].check: This is required/ },
  {
    why: "a misspelt rule key",
    text: "rules:\n  - name: a\n    check: NoLoops\n    smaple: 1",
    error: /line 4: .*Did you mean "sample"/,
  },
  {
    why: "two rules of one name",
    text: "rules:\n  - {name: a, check: NoLoops}\n  - {name: a, check: NoLoops}",
    error: /line 3: .*Rename one/,
  },
  { why: "an unknown check", text: withCheck("Preceeds: {}"), error: /line 4: .*Did you mean "Precedes"/ },
  { why: "a name from Object", text: withCheck("constructor: {}"), error: /Unknown check "constructor"/ },
  {
    why: "a missing argument",
    text: withCheck("Precedes: {first: {tool: a}}"),
    error: /Precedes.then: This is required/,
  },
  { why: "a misspelt argument", text: withCheck("HasMatchingSpan: {qeury: {tool: a}}"), error: /Did you mean "query"/ },
  {
    why: "an argument indented too little",
    text: withCheck("NoLoops:\n      max_repeats: 2"),
    error: /line 5: .*Indent "max_repeats" under NoLoops/,
  },
  {
    why: "an error deep inside",
    text: withCheck("All:\n        - NoLoops\n        - Not: {HasMatchingSpan: {not_: {nmae_equals: a}}}"),
    error: /line 6: .*All\[1\].Not.HasMatchingSpan.not_.nmae_equals: .*"name_equals"/,
  },
  {
    why: "an error inside one of several forms",
    text: withCheck("Precedes: {first: {}, then: {}, same: {first: $.name, thn: $.name}}"),
    error: /same.thn: .*"then"/,
  },
])("rejects $why with its location and a fix", async ({ text, error }) => {
  await expect(load(text)).rejects.toThrow(error);
});

test.each(["", "# nothing yet", "rules:", "{}"])("%j is a config with the defaults", async (text) => {
  expect(await load(text)).toMatchObject({ settings: { settle_seconds: 6, max_wait_seconds: 300 }, rules: [] });
});

test("long integers in a config stay exact", () => {
  expect(parseYaml("[123456789012345678, 7]", "").value).toEqual(["123456789012345678", 7]);
});

test.each([
  "NoLoops",
  { NoLoops: null },
  { NoLoops: 2 },
  { NoLoops: { max_repeats: 2 } },
  { HasMatchingSpan: { tool: "issue_refund" } },
  { HasMatchingSpan: { query: { tool: "issue_refund" }, evaluation_name: "refunded" } },
  { All: ["NoLoops", { Not: { NoMatchingSpan: { kind: "llm" } } }] },
])("reads the form %j", async (check) => {
  expect((await judge(check, refundRun(true))).status).toBe("pass");
});

import { expect, test } from "vitest";
import { compileConfig } from "../../src/config/load.js";
import { parseYaml } from "../../src/config/yaml/document.js";
import { compilePrompt } from "../../src/evaluators/judges/prompt.js";
import { readRequest } from "../../src/otlp/request.js";
import { compilePath } from "../../src/query/path/compile.js";
import { compileRegex } from "../../src/query/regex.js";
import { compileQuery } from "../../src/query/schema.js";
import { evaluateTrace } from "../../src/rules/evaluate.js";
import { compileRule } from "../../src/rules/rule.js";
import { documentedConfigs } from "../docs/pages.js";
import { fuzz, grafted, recorded, sentences, tracesOf } from "./support.js";

const [trace] = tracesOf(readRequest(recorded[0], "traces", "protobuf"));
const { toolkit } = await compileConfig({ value: {}, source: "test" });
const ruleOf = (value) => compileRule({ value, source: "test" }, toolkit, new Map());
const yamlOf = (text) => parseYaml(text, "test").value;
// Nothing here may load a module or call a model.
const configs = documentedConfigs
  .map(({ yaml }) => yaml)
  .filter((yaml) => !/plugins|endpoint|models|Judge|Similarity|limits/.test(yaml));

async function score(rules) {
  const { scores } = await evaluateTrace(trace, rules, { deferSlow: true });
  expect(JSON.stringify(scores)).not.toMatch(
    /TypeError|RangeError|Cannot read prop|is not a function|is not iterable|call stack|Cannot convert/,
  );
}

test("span queries", () => {
  const seeds = [
    { kind: ["tool", "llm"], tool: "look*", not_: { failed: true }, min_depth: 1, has_attributes: { a: [1] } },
    { or_: [{ name_matches_regex: "a+" }, { some_child_has: { has_status: "ok" } }], preceded_by: { model: "*" } },
    {
      where: [
        { path: "$.arguments.order_id", equals: "A-1" },
        { path: "$.duration", gt: 1 },
      ],
      has_attribute_keys: ["a"],
    },
  ];
  for (const seed of seeds) compileQuery(seed);
  return fuzz(200, grafted(seeds), (query) => compileQuery(query).select(trace));
});

test("paths", () =>
  fuzz(
    200,
    sentences(
      [
        "$.attributes['a.b'][0]",
        "$..content[-1]",
        "$.messages[?(@.role == 'user' && !@.n)].parts[1:3:2]",
        "$.attributes[*]['a','b']",
      ],
      "$ . .. [ ] [*] [:] [-9:] [::99999999999999999999] ? ( ) @ ' \" \\ , : == < && || ! 0 -1 1e999 attributes length __proto__ constructor",
    ),
    (path) => {
      compilePath(path);
      compileQuery({ where: { path, exists: true } }).select(trace);
    },
  ));

test("regular expressions", () =>
  fuzz(
    200,
    sentences(
      ["(?i)^(a|b+)*c{2,3}$", "(?P<n>[^\\d\\s]+)\\b\\u00e9"],
      "( ) (? (?i) (?<n> [ ] [^ [:alpha:] - \\ \\Q \\E \\pL \\p{ \\x{110000} \\Z \\1 { } {9} {0} {1000} * + ? | ^ $ . a",
    ),
    (source) => {
      const regex = compileRegex(source);
      expect(regex.findAll("ab é😀\ud800\nacc").length > 0).toBe(regex.test("ab é😀\ud800\nacc"));
    },
  ));

test("expressions", () =>
  fuzz(
    150,
    sentences(
      [
        "size(tool_calls) <= 5 && output.matches('a+')",
        "tool_calls.all(c, has(c.name)) ? 1.5 : duration / 2",
        "{'a': [1]}['a'][0] in [1]",
      ],
      "( ) [ ] { } . , ? : ' \" \\ ! - / % + == in 0 1u 1e999 99999999999999999999 b'a' null output usage tool_calls .map(x,x) size( int( has( __proto__ .constructor",
    ),
    (Expression) => score([ruleOf({ name: "a", check: { Expression } })]),
  ));

test("prompt templates", () =>
  fuzz(
    150,
    sentences(
      [
        "Is {{ output | upcase }} right?",
        "{% for c in tool_calls %}{{ c.name }}{% endfor %}{% if input %}a{% else %}b{% endif %}",
      ],
      "{{ }} {% %} | : . [ ] ' (1..999999999) for if endif raw include render assign capture output __proto__ constructor json",
    ),
    (prompt) => compilePrompt(prompt),
  ));

test("configs with values of the wrong kind", () =>
  fuzz(100, grafted(configs.map(yamlOf)), async (value) =>
    score((await compileConfig({ value, source: "test" })).rules),
  ));

test("damaged YAML", () => {
  const words =
    "&a *a <<: ? : - --- ... { } [ ] , | > ' \" # ! !!set !!binary !!omap !!timestamp !!float !!merge %YAML __proto__: .inf .nan 1e999 0x1f 99999999999999999999 ~";
  const anchored = "rules:\n  - &a {name: a, check: &b NoLoops}\n  - {<<: *a, name: b}\n  - {name: c, check: *b}\n";
  return fuzz(200, sentences([anchored, ...configs.slice(0, 12)], words), (text) => {
    const written = parseYaml(text, "test");
    // What is stored as JSON has to mean the same when it is read back.
    expect(JSON.parse(JSON.stringify(written.value))).toEqual(written.value);
    return compileConfig(written);
  });
});

const doubling = (line) =>
  Array.from({ length: 40 }, (_, at) => `a${at + 1}: &a${at + 1} ${line(`*a${at}`)}`).join("\n");

test.each([
  { why: "aliases that double", text: `a0: &a0 x\n${doubling((a) => `[${a}, ${a}]`)}`, error: /repeat too much/ },
  { why: "merges that double", text: `a0: &a0 {}\n${doubling((a) => `{<<: [${a}, ${a}]}`)}`, error: /repeat too much/ },
  {
    why: "long text many times over",
    text: `a: &a ${"x".repeat(1e5)}\nb: [${"*a,".repeat(90)}]`,
    error: /repeat too much/,
  },
  { why: "a value that holds itself", text: "a: &a [*a]", error: /inside its own anchor/ },
  { why: "a map that merges itself", text: "&a {<<: *a}", error: /inside its own anchor/ },
  { why: "a set", text: "a: !!set {b}", error: /Remove the tag/ },
  { why: "bytes", text: "a: !!binary AA==", error: /Remove the tag/ },
  { why: "a negation taken for a tag", text: "Expression: !failed", error: /quote text that starts with "!"/ },
  { why: "a map as a key", text: "prompt: {{ output }}", error: /A key must be text/ },
  { why: "keys that are the same as text", text: "1: a\n'1': b", error: /line 2: Map keys must be unique/ },
  { why: "two documents", text: "a: 1\n---\na: 2", error: /multiple documents/ },
])("YAML with $why is refused", ({ text, error }) => {
  expect(() => yamlOf(text)).toThrow(error);
});

test.each([
  { text: "[.inf, -.inf, .nan, 1e999]", json: '["Infinity","-Infinity","NaN","Infinity"]' },
  { text: "%YAML 1.1\n---\n[2026-01-01]", json: '["2026-01-01"]' },
  { text: "{__proto__: {a: 1}, <<: {b: 2}}", json: '{"__proto__":{"a":1},"b":2}' },
  { text: `[&a 1${", *a".repeat(200)}]`, json: JSON.stringify(Array(201).fill(1)) },
])("YAML gives JSON values: %#", ({ text, json }) => {
  expect(JSON.stringify(yamlOf(text))).toBe(json);
});

test("a number that would be stored as null is refused", () => {
  expect(() => compileQuery(JSON.parse('{"has_attributes": {"a": 1e999}}'))).toThrow(/finite/);
});

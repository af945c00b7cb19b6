import { expect, test } from "vitest";
import { parse } from "yaml";
import { maxWords } from "../../../examples/plugins/evaluators.js";
import { readConfig } from "../../../src/config/load.js";
import { compileChecks, plain, readText } from "./support.js";

const EMPTY = { inputs: null, expected_output: null, metadata: null, evaluators: [] };
const defaults = await readConfig(undefined);
const YAML = `$schema: parcels_schema.json
name: null
cases:
- name: late
  inputs: { order: A-17, note: null }
  metadata: { tier: gold }
  expected_output: { days: 2 }
  evaluators:
  - LLMJudge: Says when the parcel comes
  - MaxWords: { max: 40 }
- inputs: 7
evaluators:
- IsInstance: Reply
- LLMJudge: { rubric: Is polite, model: "anthropic:small", include_input: true }
report_evaluators:
- ConfusionMatrixEvaluator
`;

test.each([
  ["parcels.yaml", YAML],
  ["parcels.json", JSON.stringify(parse(YAML), null, 2)],
])("%s in the form of Pydantic Evals loads, and its checks compile", async (name, text) => {
  const warnings = [];
  const dataset = await readText(name, text, { warn: (message) => warnings.push(message) });
  const { cases, evaluators } = parse(YAML);
  expect(plain(dataset)).toEqual({
    name: "parcels",
    cases: [cases[0], { ...EMPTY, name: "Case 2", inputs: 7 }],
    evaluators,
  });
  expect(warnings).toEqual([expect.stringMatching(/report_evaluators are ignored/)]);
  const config = await readConfig(undefined, { evaluators: [maxWords] });
  expect(compileChecks(dataset, config)).toHaveLength(4);
});

test.each([
  { name: "a.yaml", text: "- { Question: Hi, answer: '07', topic: x }" },
  { name: "a.jsonl", text: '\n{"query": "Hi", "expected": "07", "metadata": {"topic": "x"}}\r\n' },
  { name: "a.yaml", text: "- input: Hi\r  answer: '07'\r  topic: x\r" },
  { name: "a.jsonl", text: '[\n{"input": "Hi", "answer": "07", "topic": "x"}\n]' },
  { name: "a.csv", text: "Input,Expected Answer,Topic,Notes\nHi,07,x,\n" },
  { name: "a.tsv", text: 'inputs\texpected\tmetadata\nHi\t07\t{"topic": "x"}\n' },
  { name: "a.csv", text: "The Q,A,topic\nHi,07,x", columns: { inputs: "The Q", expected_output: "a" } },
  { name: "a.yaml", text: "cases: [{ q: Hi, answer: '07', topic: x }]", columns: { inputs: "q" } },
])("maps the columns of $text", async ({ name, text, columns }) => {
  expect(plain(await readText(name, text, { columns })).cases).toEqual([
    { name: "Case 1", inputs: "Hi", expected_output: "07", metadata: { topic: "x" }, evaluators: [] },
  ]);
});

test("turns and history are lists, in a table too", async () => {
  const { cases } = await readText("a.csv", 'question,turns,history\n,"[""a"", ""b""]",\nq,,"[{""role"": ""user""}]"');
  expect(cases).toEqual([
    { ...EMPTY, name: "Case 1", turns: ["a", "b"] },
    { ...EMPTY, name: "Case 2", inputs: "q", history: [{ role: "user" }] },
  ]);
});

test.each([
  ["NoPII", ["NoPII"]],
  ["Contains: refund", [{ Contains: "refund" }]],
  ['[NoPII, {"WordCount": {"max": 5}}]', ["NoPII", { WordCount: { max: 5 } }]],
  ["Contains(order #7, please)", [{ Contains: "order #7, please" }]],
  ["Regex(007)", [{ Regex: "007" }]],
  ["Contains('a=b')", [{ Contains: "a=b" }]],
  ["MaxDuration(2.5)", [{ MaxDuration: 2.5 }]],
  ["HasQuotesEvaluator(min_quotes=2, max_quotes=5)", [{ HasQuotes: { min_quotes: 2, max_quotes: 5 } }]],
  ["HasMatchingSpan(query={'name_contains': 'a=b'})", [{ HasMatchingSpan: { query: { name_contains: "a=b" } } }]],
  ["LLMJudge(rubric='Is kind', include_input=True)", [{ LLMJudge: { rubric: "Is kind", include_input: true } }]],
])("reads the check %s in a cell", async (cell, checks) => {
  const dataset = await readText("a.csv", `question,check\nHi,"${cell.replaceAll('"', '""')}"`);
  expect(plain(dataset).cases[0].evaluators).toEqual(checks);
  expect(compileChecks(dataset, defaults)).toHaveLength(checks.length);
});

test("a check per row: rows join by their case, and a row without one is for all", async () => {
  const dataset = await readText(
    "a.csv",
    `Question,test_type,expected,tags,check
,LiteralQuoteEvaluator,TRUE,style,
Returns?,LLMJudge,true,facts,"Says: 30 days, at most"
Costs?,HasQuotesEvaluator,true,style,3
Returns?,RegexInOutputEvaluator,false,tone,sorry|alas
Returns?,RegexInSourcesEvaluator,,facts,30
Costs?,RegexInDocumentMetadataEvaluator,true,style,"{""key"": ""file"", ""pattern"": ""fees""}"`,
  );
  expect(plain(dataset)).toMatchObject({
    evaluators: ["LiteralQuotes"],
    cases: [
      {
        inputs: "Returns?",
        expected_output: null,
        metadata: { tags: ["facts", "tone"] },
        evaluators: [
          { LLMJudge: "Says: 30 days, at most" },
          { Not: { Regex: { pattern: "(?i)sorry|alas" } } },
          { RegexInSources: "30" },
        ],
      },
      {
        metadata: { tags: "style" },
        evaluators: [{ HasQuotes: 3 }, { RegexInDocumentMetadata: { metadata_key: "file", pattern: "fees" } }],
      },
    ],
  });
  expect(compileChecks(dataset, defaults)).toHaveLength(6);
});

test.each([
  {
    name: "a.yaml",
    text: "cases:\n- {name: a, inputs: 1}\n- {name: a, inputs: 2}",
    error: /a\.yaml, line 3: .*earlier case/,
  },
  { name: "a.yaml", text: "cases:\n- inputs: 1\n  expected_ouput: 2", error: /line 3: .*"expected_output"/ },
  { name: "a.yaml", text: "cases:\n- name: a", error: /line 2: .*required/ },
  { name: "a.yaml", text: "cases:\n- {inputs: 1, turns: [2]}", error: /line 2: .*Remove one/ },
  { name: "a.yaml", text: "cases: []", error: /no cases/ },
  { name: "a.yaml", text: "cases:\n- inputs: 1\n  evaluators:\n  - NoPI", error: /line 4: .*"NoPII"/ },
  { name: "a.jsonl", text: '{"inputs": 1}\n\n{"inputs":', error: /a\.jsonl, line 3: This is not valid JSON/ },
  { name: "a.jsonl", text: '{"inputs": 1}\n2', error: /line 2: A case is a map/ },
  { name: "a.csv", text: "a,b\n1,2", error: /It has: a, b.*--column inputs=COLUMN/ },
  { name: "a.csv", text: "a,b\n1,2", columns: { inputs: "c" }, error: /Unknown column "c"/ },
  { name: "a.csv", text: "a,b\n1,2", columns: { input: "a" }, error: /Did you mean "inputs"/ },
  { name: "a.csv", text: "question,answer\n1,2\n,3", error: /line 3: inputs: This is required/ },
  { name: "a.csv", text: "question,check\nq,NoPII\nq,Contans: x", error: /line 3: .*"Contains"/ },
  { name: "a.csv", text: "question,check\nq,Contains: order #7", error: /line 2: .*begins a comment/ },
  { name: "a.csv", text: "question,test_type,expected,check\nq,NoPII,Paris,", error: /line 2: .*true or false/ },
  { name: "a.csv", text: "```csv\nquestion\nHi\n```", error: /line 1: .*code fence/ },
  { name: "a.xlsx", text: "PK", error: /Save it as CSV/ },
])("refuses $text", async ({ name, text, columns, error }) => {
  await expect(readText(name, text, { columns }).then((read) => compileChecks(read, defaults))).rejects.toThrow(error);
});

test("warns of a column that looks misspelt", async () => {
  const warnings = [];
  await readText("a.csv", "inputs,expected_ouput\n1,2", { warn: (message) => warnings.push(message) });
  expect(warnings).toEqual([expect.stringMatching(/--column expected_output=expected_ouput/)]);
});

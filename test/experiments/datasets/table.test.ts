import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { readConfig } from "../../../src/config/load.js";
import { readTable } from "../../../src/experiments/datasets/table.js";
import { decodeText } from "../../../src/util/text-files.js";
import { scratch } from "../../support/cli.js";

const read = (content, options = {}) => readTable(join(scratch({ "t.csv": content }), "t.csv"), options);
const CLEAN = 'question,true_answer\n"One, or\ntwo?",café\n007,\n';
const CELLS = [
  { question: "One, or\ntwo?", true_answer: "café" },
  { question: "007", true_answer: "" },
];
afterEach(() => vi.unstubAllEnvs());

test.each([
  { why: "nothing odd", content: CLEAN, lines: [2, 4] },
  { why: "a mark and CRLF", content: `\ufeff${CLEAN.replaceAll("\n", "\r\n")}`, lines: [2, 4] },
  { why: "UTF-16", content: Buffer.from(`\ufeff${CLEAN}`, "utf16le"), lines: [2, 4] },
  { why: "semicolons", content: 'question;true_answer\n"One, or\ntwo?";café\n007;', lines: [2, 4] },
  { why: "tabs", content: 'question\ttrue_answer\n"One, or\ntwo?"\tcafé\n007\t\n', lines: [2, 4] },
  { why: "sep=", content: 'sep=~\nquestion~true_answer\n"One, or\ntwo?"~café\n007~\n', lines: [3, 5] },
  { why: "a title", content: `Our cases\n\n${CLEAN}`, lines: [4, 6] },
  { why: "a padded title", content: `Our cases,\n,\n${CLEAN}`, lines: [4, 6] },
  { why: "empty rows", content: CLEAN.replace("007", "\n,\n  \n007"), lines: [2, 7] },
  { why: "a loose header", content: CLEAN.replace("question,true_answer", " Question , TRUE Answer,"), lines: [2, 4] },
  { why: "a repeated header", content: CLEAN.replace("007", "question,true_answer\n007"), lines: [2, 5] },
])("reads a table with $why", async ({ content, lines }) => {
  const rows = CELLS.map((cells, index) => ({ line: lines[index], cells }));
  for (const expected of [[], ["question"]])
    expect(await read(content, { expected })).toEqual({ columns: ["question", "true_answer"], rows });
});

test.each([
  { why: "one column", content: "question\nHi, you; there\n", cells: { question: "Hi, you; there" } },
  {
    why: "quotes in a cell",
    content: 'question\tx\n5" nail\t{"a": 1}\n',
    cells: { question: '5" nail', x: '{"a": 1}' },
  },
  { why: "a column without a name", content: ",question\n0,Hi\n", cells: { column_1: "0", question: "Hi" } },
  { why: "an empty first cell", content: "x\tquestion\n\tHi\n", cells: { x: "", question: "Hi" } },
])("reads $why", async ({ content, cells }) => {
  expect((await read(content, { expected: ["question"] })).rows).toEqual([{ line: 2, cells }]);
});

test.each([
  { why: "a long row", content: "a,b\n1,2\n3,4,5\n", error: /t\.csv, line 3: This row has 3 cells/ },
  { why: "a short row", content: "a,b\n1,2\n\n3\n", error: /line 4: .*Add the missing/ },
  { why: "an open quote", content: 'a,b\n1,2\n"3,4\n5,6\n', error: /line 3: A quoted cell/ },
  { why: "a quote that swallows a row", content: 'a,b\n"1,2\n"3",4\n', error: /line 2: A quoted cell/ },
  { why: "a column twice", content: "a,A\n1,2\n", error: /line 1: Two columns/ },
  { why: "nothing", content: "\n", error: /empty/ },
  { why: "a code page", content: Buffer.from("a\né", "latin1"), error: /t\.csv:2: .*SPANJUDGE_ENCODING.*--encoding/ },
  { why: "an unknown encoding", content: "a", encoding: "ansi", error: /"ansi" is not a known encoding/ },
  { why: "the wrong encoding", content: Buffer.from("a\né ", "latin1"), encoding: "sjis", error: /:2: .*not sjis/ },
])("refuses $why", async ({ content, encoding, error }) => {
  await expect(read(content, { encoding })).rejects.toThrow(error);
});

test("a named code page is for files that are not Unicode, and never for a request", async () => {
  const bytes = Buffer.from("a\n\x93caf\xe9\x94 \x80", "latin1");
  for (const content of [bytes, "a\n“café” €"])
    expect((await read(content, { encoding: "cp1252" })).rows[0].cells.a).toBe("“café” €");

  vi.stubEnv("SPANJUDGE_ENCODING", "windows-1252");
  const folder = scratch({ "c.yaml": Buffer.from("retrieval_tools: [caf\xe9]", "latin1") });
  expect((await readConfig(join(folder, "c.yaml"))).settings.retrieval_tools).toEqual(["café"]);
  expect(() => decodeText(bytes, "the request")).toThrow(/Save the file as UTF-8\.$/);
});

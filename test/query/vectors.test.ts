import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { readRawTraces } from "../../src/formats/read-files.js";
import { compileQuery } from "../../src/query/schema.js";
import { traceOf } from "./build.js";

const VECTORS = "test/fixtures/vectors/span-query";
const traces = (await readRawTraces([`${VECTORS}.traces.json`])).traces.map((raw) => traceOf(raw.spans));
const cases = readFileSync(`${VECTORS}.cases.jsonl`, "utf8")
  .trim()
  .split("\n")
  .map((line) => JSON.parse(line));

test("all the cases are there", () => expect(cases).toHaveLength(300));

test.each(cases)("case %# matches the spans that Pydantic Evals matches", ({ query, matches }) => {
  const compiled = compileQuery(query);
  const selections = traces.map((trace) => compiled.select(trace));
  expect(selections.flatMap((found) => found.matches.map((span) => span.spanId)).sort()).toEqual(matches);
  expect(selections.flatMap((found) => found.maybes)).toEqual([]);
});

import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { readRawTraces } from "../../../src/formats/read-files.js";
import { judgeAgain } from "./table.js";

const vector = (name) => fileURLToPath(new URL(`../../fixtures/vectors/${name}`, import.meta.url));
const { traces } = await readRawTraces([vector("trajectory.traces.json")]);
const cases = readFileSync(vector("trajectory.cases.jsonl"), "utf8").trim().split("\n").map(JSON.parse);

test("the vectors are all there", () => {
  expect([cases.length, traces.length]).toEqual([120, 12]);
});

test.each(cases.map(({ check, values }) => [JSON.stringify(check), check, values]))(
  "%s gives the values that Pydantic Evals gives",
  async (_, check, values) => {
    for (const { traceId, spans } of traces) {
      const { status, value } = await judgeAgain(check, spans);
      expect(value, traceId).toBeCloseTo(values[traceId], 5);
      expect(status, traceId).toBe(values[traceId] === 1 ? "pass" : "fail");
    }
  },
);

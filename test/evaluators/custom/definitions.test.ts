import { expect, test } from "vitest";
import { z } from "zod";
import { compileConfig } from "../../../src/config/load.js";
import { normalizeTrace } from "../../../src/dialects/normalize.js";
import { defineEvaluator } from "../../../src/evaluators/custom/define.js";
import { evaluateTrace } from "../../../src/rules/evaluate.js";
import { refundRun } from "../../support/refunds.js";
import { idOf } from "../../support/spans.js";

async function scoresOf(definition, rules = [{ name: "r", check: "Mine" }], settings = {}) {
  const evaluators = [defineEvaluator({ name: "Mine", ...definition })];
  const config = await compileConfig({ value: { rules, ...settings }, source: "test" }, { evaluators });
  const spans = refundRun(true);
  const trace = normalizeTrace({ traceId: spans[0].traceId, spans, logs: [] }, config.reading);
  return (await evaluateTrace(trace, config.rules)).scores;
}

const error = (reason) => ({ status: "error", value: null, reason: expect.stringMatching(reason) });

test.each([
  [true, { status: "pass", value: 1 }],
  [false, { status: "fail", value: 0 }],
  [0, { status: "scored", value: 0 }],
  ["polite", { status: "scored", value: null, label: "polite" }],
  [null, { status: "skip" }],
  [
    { value: false, span_ids: [idOf("plan")], details: { n: 1 } },
    { status: "fail", span_ids: [idOf("plan")], details: { n: 1 } },
  ],
  [
    { status: "inconclusive", value: 0 },
    { status: "inconclusive", value: null },
  ],
  [undefined, error(/returned nothing. Return true or false/)],
  [7, error(/from 0 to 1/)],
  [Number.NaN, error(/NaN/)],
  [[true], error(/a list/)],
  [{}, error(/no verdict/)],
  [{ staus: "pass" }, error(/Did you mean "status"/)],
  [{ status: "pass", value: false }, error(/status pass with the value false/)],
  [{ value: true, span_ids: ["ff"] }, error(/not in the trace/)],
  [{ value: true, details: { n: 1n } }, error(/details/)],
])("reads the result %o", async (returned, score) => {
  expect(await scoresOf({ evaluate: () => returned })).toMatchObject([score]);
});

const JSON_SCHEMA = {
  type: "object",
  properties: { max: { type: "integer" }, unit: { type: "string", default: "w" } },
  required: ["max"],
};
const ZOD = z.object({ max: z.int(), unit: z.string().default("w") });
const STANDARD = {
  "~standard": {
    validate: async ({ max }) => (max > 0 ? { value: { max: max * 2 } } : { issues: [{ message: "Too low" }] }),
  },
};
const given = (definition, args) =>
  scoresOf({ ...definition, evaluate: ({ args }) => ({ value: true, details: args }) }, [
    { name: "r", check: { Mine: args } },
  ]);

test.each([
  ["zod", { args: ZOD }, 3, { max: 3, unit: "w" }],
  ["JSON Schema", { args: JSON_SCHEMA }, 3, { max: 3, unit: "w" }],
  ["an asynchronous Standard Schema", { args: STANDARD, first_argument: "max" }, 3, { max: 6 }],
  ["no schema", {}, { any: [1] }, { any: [1] }],
])("reads arguments with %s", async (_, definition, args, details) => {
  expect((await given(definition, args))[0].details).toEqual(details);
});

test.each([
  [{ args: ZOD }, { max: 1, unti: "a" }, /Did you mean "unit"/],
  [{ args: ZOD }, "many", /check.Mine: .*expected number/],
  [{ args: JSON_SCHEMA }, { unit: "a" }, /Mine.max: This is required/],
  [{ args: STANDARD }, { max: 0 }, /Too low/],
  [{ args: { max: z.int() } }, 1, /must be a schema/],
])("rejects bad arguments (%#)", async (definition, args, message) => {
  await expect(given(definition, args)).rejects.toThrow(message);
});

test("times out at limits.evaluator_seconds", async () => {
  const scores = await scoresOf({ evaluate: () => new Promise(() => {}) }, undefined, {
    limits: { evaluator_seconds: 0.01 },
  });
  expect(scores).toMatchObject([error(/more than 0.01 s/)]);
});

test("hands over the required scores, and only copies", async () => {
  function evaluate({ trace, variables, scores }) {
    const seen = `${scores[0].status} ${trace.spans.splice(0).length} ${variables.tool_calls.splice(0).length}`;
    scores[0].status = "fail";
    return seen;
  }
  const rules = [
    { name: "a", check: { MaxToolCalls: 2 } },
    { name: "b", requires: ["a"], check: "Mine" },
    { name: "c", requires: ["a"], check: "Mine" },
  ];
  expect(await scoresOf({ evaluate }, rules)).toMatchObject([
    { status: "pass" },
    { label: "pass 5 2" },
    { label: "pass 5 2" },
  ]);
});

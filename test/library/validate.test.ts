import { describe, expect, test } from "vitest";
import { z } from "zod";
import { argumentsJsonSchema, configJsonSchema } from "../../src/config/json-schema.js";
import { builtInEvaluators } from "../../src/evaluators/registry.js";
import { scratch, spanjudge } from "../support/cli.js";

const cwd = scratch({
  "spanjudge.yaml": "rules:\n  - { name: a, check: NoLoops }\n  - { name: b, check: NoLoops, enabled: false }\n",
  "bad.yaml": "rules:\n  - { name: a, check: NoLoop }\n  - { name: b, check: NoLoops, sampel: 1 }\n",
  "plugins.yaml": "plugins: [./short.mjs]\nrules: [{ name: unfinished }]\n",
  "short.mjs": `import { defineEvaluator } from ${JSON.stringify(new URL("../../dist/index.js", import.meta.url))};
    export default defineEvaluator({ name: "Short", args: { type: "object", properties: { max: { type: "integer" } } }, evaluate: () => true });`,
});

describe("validate", () => {
  test.each([[[]], [["spanjudge.yaml"]], [["--config", "spanjudge.yaml"]]])("accepts %j", async (args) => {
    const stdout = "spanjudge.yaml is valid: 2 rules, 1 disabled\n";
    expect(await spanjudge(["validate", ...args], { cwd })).toEqual({ code: 0, stdout, stderr: "" });
  });

  test.each([
    { args: ["bad.yaml"], error: /line 2: .*"NoLoops"\?\nbad.yaml, line 3: .*"sample"\?/ },
    { args: ["bad.yaml", "--config", "spanjudge.yaml"], error: /Two configs/ },
    { args: ["absent.yaml"], error: /absent.yaml/ },
    { args: [], folder: scratch({}), error: /no config to validate/ },
  ])("rejects $args", async ({ args, folder = cwd, error }) => {
    const stderr = expect.stringMatching(error);
    expect(await spanjudge(["validate", ...args], { cwd: folder })).toEqual({ code: 2, stdout: "", stderr });
  });
});

describe("the JSON Schema", () => {
  const schema = configJsonSchema(builtInEvaluators);
  const validator = z.fromJSONSchema(schema);
  const withCheck = (check, rest = {}) => ({ rules: [{ name: "r", check, ...rest }] });

  test.each([
    [true, withCheck("NoLoops")],
    [true, withCheck({ NoLoops: null })],
    [true, withCheck({ NoLoops: 2 })],
    [true, withCheck({ NoLoops: { max_repeats: 2, evaluation_name: "loops" } })],
    [true, withCheck({ Not: { All: ["NoLoops", { HasMatchingSpan: { not_: { or_: [{ tool: "a" }] } } }] } })],
    [true, withCheck("NoLoops", { threshold: "good" })],
    [false, withCheck("NoLoops", { threshold: "god" })],
    [false, { setle_seconds: 1 }],
    [false, { rules: [{ name: "r" }] }],
    [false, withCheck("NoLoops", { sampel: 1 })],
    [false, withCheck("NoLoop")],
    [false, withCheck("Precedes")],
    [false, withCheck({ Unheard: {} })],
    [false, withCheck({ NoLoops: { max_repeat: 2 } })],
    [false, withCheck({ Not: { All: ["Unheard"] } })],
    [false, withCheck({ HasMatchingSpan: { not_: { tol: "a" } } })],
  ])("says %s of %j", (valid, config) => {
    expect(validator.safeParse(config).success).toBe(valid);
  });

  test("spells out a query once, with its descriptions, and has no loose reference", () => {
    const text = JSON.stringify(schema);
    expect(text.split("Some ancestor matches.")).toHaveLength(2);
    for (const [, name] of text.matchAll(/"#\/definitions\/([^"]+)"/g)) expect(schema.definitions[name]).toBeDefined();
  });

  test("prints one evaluator's arguments", () => {
    const { properties } = argumentsJsonSchema(builtInEvaluators.find(({ name }) => name === "NoLoops"));
    expect(properties).toMatchObject({ max_repeats: { default: 3, description: expect.any(String) } });
  });

  test.each([
    { args: [], valid: false },
    { args: ["--config", "plugins.yaml"], valid: true },
  ])("printed with $args, knows a plugin's check: $valid", async ({ args, valid }) => {
    const printed = z.fromJSONSchema(JSON.parse((await spanjudge(["schema", ...args], { cwd })).stdout));
    expect(printed.safeParse(withCheck("NoLoops")).success).toBe(true);
    expect(printed.safeParse(withCheck("Short")).success).toBe(valid);
    const accepts = (args) => printed.safeParse(withCheck({ Short: args })).success;
    expect([3, { max: 3 }, "few", { max: "few" }].map(accepts)).toEqual([valid, valid, false, false]);
  });
});

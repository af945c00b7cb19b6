import { loadConfig } from "spanjudge";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { z } from "zod";
import { configJsonSchema } from "../../src/config/json-schema.js";
import { compileConfig } from "../../src/config/load.js";
import { parseYaml } from "../../src/config/yaml/document.js";
import { builtInEvaluators } from "../../src/evaluators/registry.js";
import { documentedConfigs, exampleConfigs } from "./pages.js";

test("the configs are found", () => {
  expect(documentedConfigs.length).toBeGreaterThan(20);
  expect(exampleConfigs.length).toBeGreaterThan(1);
});

test.each(documentedConfigs)("$place loads", async ({ place, yaml }) => {
  const { rules } = await compileConfig(parseYaml(yaml, place));
  expect(rules).toHaveLength(parse(yaml).rules?.length ?? 0);
});

// Through the built package, since a plugin's thread cannot run TypeScript.
test.each(exampleConfigs)("$place loads", async ({ file, yaml }) => {
  expect((await loadConfig(file)).rules).toHaveLength(parse(yaml).rules?.length ?? 0);
});

const validator = z.fromJSONSchema(configJsonSchema(builtInEvaluators));
const withoutPlugins = [...documentedConfigs, ...exampleConfigs].filter(({ yaml }) => !parse(yaml).plugins);

test.each(withoutPlugins)("the JSON Schema accepts $place", ({ yaml }) => {
  expect(validator.safeParse(parse(yaml, { merge: true })).error).toBeUndefined();
});

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv } from "ajv";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { parseYaml } from "../../../src/config/yaml/document.js";
import { readDataset } from "../../../src/experiments/datasets/read.js";
import { datasetYaml, writeDataset } from "../../../src/experiments/datasets/write.js";
import { scratch } from "../../support/cli.js";
import { plain, readText } from "./support.js";

const dataset = await readText(
  "in.yaml",
  `cases:
- { inputs: { id: 9007199254740993, big: 1.0e+21 }, expected_output: false, evaluators: [{ Contains: "no" }] }
- { name: chat, turns: ["a\\n", " b"], history: [], metadata: { __proto__: 1, "<<": { a: 1 } } }
- { inputs: null, expected_output: "" }
evaluators: [EqualsExpected]`,
);

test.each(["out.yaml", "out.json"])("%s reads back the same, fits its schema and is not overwritten", async (name) => {
  const folder = scratch({});
  const file = join(folder, name);
  await writeDataset(dataset, file);
  expect(plain(await readDataset(file))).toEqual(plain(dataset));
  const text = readFileSync(file, "utf8");
  expect(text).toContain("out_schema.json");
  await expect(writeDataset({ ...dataset, name: "other" }, file)).rejects.toThrow(/exists.*--force/);
  expect(readFileSync(file, "utf8")).toBe(text);
  if (name === "out.json") return;

  const schema = JSON.parse(readFileSync(join(folder, "out_schema.json"), "utf8"));
  const fits = new Ajv({ strict: false, validateFormats: false, code: { optimize: false } }).compile(schema);
  expect(fits(parse(text))).toBe(true);
  expect(fits({ cases: [{ inputs: 1, evaluators: ["Contans"] }] })).toBe(false);
});

test("any text survives YAML, in version 1.1 too, with nothing in it for a terminal to act on", () => {
  const pieces = [
    ..." \n\t\r#:-'\"\\|>a1é\x1b\x7f\x85\u2028\u202e\ufeff\u00a0=~",
    "<<",
    "no",
    "1:30",
    "---",
    "...",
    "0o7",
    "😀",
    "\ud800",
  ];
  const text = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 5 });
  fc.assert(
    fc.property(text, text, (key, value) => {
      const inputs = { [key]: value };
      const cases = [{ name: "a", inputs, expected_output: null, metadata: null, evaluators: [] }];
      const yaml = datasetYaml({ name: "d", cases, evaluators: [] });
      expect(parseYaml(yaml, "d").value.cases[0].inputs).toEqual(inputs);
      expect(parse(yaml, { version: "1.1" }).cases[0].inputs).toEqual(inputs);
      expect(yaml).not.toMatch(/(?!\n)\p{Cc}/u);
    }),
    { seed: 8, numRuns: 300 },
  );
});

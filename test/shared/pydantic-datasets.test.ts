import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { readConfig } from "../../src/config/load.js";
import { readDataset } from "../../src/experiments/datasets/read.js";
import { compileChecks } from "../experiments/datasets/support.js";
import { scratch } from "../support/cli.js";

const shared = process.env.SPANJUDGE_SHARED;
const PLUGIN = `export const length = {
  name: "CustomThreshold",
  args: { type: "object", properties: { min_length: { type: "integer" }, max_length: { type: "integer" } } },
  evaluate: ({ variables, args }) => variables.output.length >= args.min_length && variables.output.length <= args.max_length,
};`;
const CASE_KEY = /^(inputs|metadata|expected_output|evaluators):/;

/** Restores the indentation of a dataset whose pages lost it. The last `evaluators` is the dataset's if `common`. */
function indented(lines, common) {
  const last = common ? lines.findLastIndex((line) => line.startsWith("evaluators:")) : lines.length;
  const first = lines.indexOf("cases:");
  let inChecks = false;
  const depths = lines.map((line, at) => {
    if (at <= first || at === last) return 0;
    if (at > last) return line.startsWith("- ") ? 0 : 4;
    if (line.startsWith("- name:") || CASE_KEY.test(line)) {
      inChecks = line.startsWith("evaluators:");
      return CASE_KEY.test(line) ? 2 : 0;
    }
    return line.startsWith("- ") ? 2 : inChecks ? 6 : 4;
  });
  return lines.map((line, at) => " ".repeat(depths[at]) + line).join("\n");
}

/** The lines of each YAML dataset on a page. One page has lost its line breaks too. */
function printedIn(prefix) {
  const folder = join(shared, "seeds");
  const page = readFileSync(
    join(
      folder,
      readdirSync(folder).find((name) => name.startsWith(prefix)),
    ),
    "utf8",
  );
  return [...page.matchAll(/(?<=(?:"""|```yaml)\s)# yaml-language-server:[^`"]*?cases:.*?(?=\s(?:"""|```))/gs)].map(
    ([text]) => (text.includes("\n") ? text.split("\n") : text.split(/(?<!-) (?=- |\w+:(?: |$))/)),
  );
}

describe.skipIf(!shared)("the datasets that Pydantic Evals' documentation prints", () => {
  test.each([
    { page: "005", index: 0, common: true, cases: [1, 1], checks: 2, inputs: "object" },
    { page: "005", index: 1, common: true, cases: [1, 1], checks: 0, inputs: "object" },
    { page: "008", index: 0, common: true, cases: [0], checks: 2, inputs: "string" },
    { page: "008", index: 1, common: false, cases: [1], checks: 0, inputs: "string" },
  ])(
    "number $index of page $page loads, and its checks compile",
    async ({ page, index, common, cases, checks, inputs }) => {
      const printed = printedIn(page);
      expect(printed).toHaveLength(2);
      const folder = scratch({
        "d.yaml": indented(printed[index], common),
        "p.mjs": PLUGIN,
        "c.yaml": "plugins: [./p.mjs]",
      });
      const dataset = await readDataset(join(folder, "d.yaml"));
      expect(dataset.cases.map(({ evaluators }) => evaluators.length)).toEqual(cases);
      expect(dataset.cases.map((one) => typeof one.inputs)).toEqual(cases.map(() => inputs));
      expect(dataset.evaluators).toHaveLength(checks);
      const config = await readConfig(common ? undefined : join(folder, "c.yaml"));
      expect(compileChecks(dataset, config)).toHaveLength(cases.reduce((sum, count) => sum + count, checks));
    },
  );
});

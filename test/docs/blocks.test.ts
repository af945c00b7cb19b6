import { join } from "node:path";
import { loadConfig } from "spanjudge";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { compileConfig } from "../../src/config/load.js";
import { readDataset } from "../../src/experiments/datasets/read.js";
import { readSuite } from "../../src/experiments/run/suite.js";
import { compileQuery } from "../../src/query/schema.js";
import { scratch } from "../support/cli.js";
import { blocks, ROOT } from "./pages.js";

const saved = (name, text) => join(scratch({ [name]: text }), name);

async function loadDataset(file) {
  const { cases, evaluators } = await readDataset(file, { warn: expect.unreachable });
  const checks = [...evaluators, ...cases.flatMap((one) => one.evaluators)];
  const rules = checks.map(({ value }, index) => ({ name: `check-${index}`, check: value }));
  expect((await compileConfig({ value: { rules }, source: file })).rules).toHaveLength(checks.length);
}

/** A plain `yaml` block is a config, which configs.test.ts loads. */
const LOADERS = {
  "yaml query": (text) => expect(compileQuery(parse(text))).toBeDefined(),
  "yaml dataset": (text) => loadDataset(saved("cases.yaml", text)),
  csv: (text) => loadDataset(saved("cases.csv", text)),
  async "yaml suite"(text) {
    expect((await readSuite(saved("suite.yaml", text))).datasets).toHaveLength(parse(text).datasets.length);
  },
  async "yaml plugin"(text) {
    const { plugins, ...rest } = parse(text);
    const config = { ...rest, plugins: plugins.map((module) => join(ROOT, "examples/plugins", module)) };
    expect((await loadConfig(config)).rules).toHaveLength(rest.rules.length);
  },
  // Another tool's file.
  "yaml other": (text) => expect(parse(text)).toBeTypeOf("object"),
  json: (text) => expect(JSON.parse(text)).toBeTypeOf("object"),
};

test("no YAML block goes unloaded, and no loader unused", () => {
  const fences = new Set(blocks.map(({ fence }) => fence).filter((fence) => /^ya?ml/.test(fence)));
  expect([...fences].sort()).toEqual(["yaml", ...Object.keys(LOADERS).filter((key) => key.startsWith("yaml"))].sort());
});

test.each(blocks.filter(({ fence }) => fence in LOADERS))("$place loads as $fence", ({ fence, text }) =>
  LOADERS[fence](text),
);

import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { builtInEvaluators } from "../../src/evaluators/registry.js";
import { spanjudge } from "../support/cli.js";

test("the reference page is what `npm run reference` writes", async () => {
  const { stdout } = await spanjudge(["evaluators", "--format", "markdown"]);
  expect(readFileSync(new URL("../../docs/reference/checks.md", import.meta.url), "utf8")).toBe(stdout);
});

test("every check is listed, with every argument described", async () => {
  const { evaluators } = JSON.parse((await spanjudge(["evaluators", "--format", "json"])).stdout);
  expect(evaluators.map(({ name }) => name)).toEqual(builtInEvaluators.map(({ name }) => name));
  expect(evaluators.find(({ name }) => name === "Precedes").arguments[0]).toMatchObject({
    name: "first",
    type: "query",
    required: true,
  });
  expect(
    evaluators.flatMap(({ name, arguments: all }) =>
      all.filter((one) => !one.description).map((one) => `${name}.${one.name}`),
    ),
  ).toEqual([]);
});

test("one check is shown in full, and a misspelt one is refused", async () => {
  expect((await spanjudge(["evaluators", "NoLoops"])).stdout).toMatch(/max_repeats \(whole number, default 3\)/);
  expect(await spanjudge(["evaluators", "NoLops"])).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/Did you mean "NoLoops"/),
  });
});

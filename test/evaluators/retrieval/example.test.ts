import { fileURLToPath } from "node:url";
import { afterAll, expect, test } from "vitest";
import { scratch, spanjudge } from "../../support/cli.js";
import { startModel } from "../../support/model.js";

const example = (name) => fileURLToPath(new URL(`../../../examples/retrieval/${name}`, import.meta.url));
const TOPICS = ["refund", "parcel", "warranty"];

// The model `blind` gives every text the same vector, so the corpus keeps its order.
const model = await startModel(({ body }) => ({
  embeddings: body.input.map((text) => TOPICS.map((topic) => Number(body.model === "blind" || text.includes(topic)))),
}));
afterAll(() => model.stop());

test("the example distinguishes a good embedding model from a bad one", async () => {
  const pages = TOPICS.map((topic) => [`handbook/${topic}.md`, `Each ${topic} has a ${topic} form. `.repeat(8)]);
  const cwd = scratch(Object.fromEntries(pages));
  const source = ["from-documents", "handbook", "--corpus", "corpus.jsonl", "--output", "cases.yaml"];
  const made = await spanjudge(["dataset", ...source], { cwd });
  expect(made.code, made.stderr).toBe(0);

  const task = ["--task", example("task.js"), "--config", example("spanjudge.yaml"), "--format", "json"];
  async function rankings(name) {
    const env = { OPENAI_BASE_URL: model.url, OPENAI_API_KEY: "unused", CORPUS: "corpus.jsonl", EMBEDDING_MODEL: name };
    const { stdout, stderr } = await spanjudge(["run", "cases.yaml", ...task, "--output", `${name}.json`], {
      cwd,
      env,
    });
    expect(stdout, stderr).not.toBe("");
    return JSON.parse(stdout).cases.map(({ scores }) => scores.find(({ rule }) => rule === "ranking").value);
  }
  const [good, blind] = await Promise.all(["good", "blind"].map(rankings));
  expect(good).toEqual([1, 1, 1]);
  expect(blind.sort()).toEqual([0.5, expect.closeTo(0.63093, 4), 1]);

  const compared = await spanjudge(["compare", "good.json", "blind.json"], { cwd });
  expect(compared).toMatchObject({ code: 1, stdout: expect.stringContaining("first-place") });
});

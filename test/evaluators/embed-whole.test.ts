import { expect, test } from "vitest";
import { judge } from "../support/check.js";
import { run, scripted } from "./judges/support.js";

const LIMIT = 512;
const wordsOf = (text) => text.trim().split(/\s+/);
const vectorOf = (words) => ["cat", "dog"].map((axis) => words.filter((word) => word === axis).length);

/** Like llama-cpp-python, it embeds the first 512 tokens of each text, and reports only those. */
function cutting({ body }) {
  const read = body.input.map((text) => wordsOf(text).slice(0, LIMIT));
  const data = read.map((words, index) => ({ embedding: vectorOf(words), index }));
  return { status: 200, body: { data, usage: { prompt_tokens: read.flat().length } } };
}

const refusing = (status, message) => (request) =>
  request.body.input.some((text) => wordsOf(text).length > LIMIT)
    ? { status, body: { error: { message } } }
    : cutting(request);

async function similarity(script, output, expected = "cat") {
  const { config, requests } = await scripted(script);
  return { score: await judge({ Similarity: { expected, threshold: 0.9 } }, run({ output }), config), requests };
}

test.each([
  ["cuts it silently", cutting],
  ["is OpenAI", refusing(400, "This model's maximum context length is 8192 tokens, however you requested 8610 tokens")],
  ["is Ollama", refusing(400, "input length exceeds maximum context length")],
  ["is llama.cpp", refusing(500, "input is too large to process, please increase the physical batch size")],
])("the end of a long text counts, if the server %s", async (_, script) => {
  const { score } = await similarity(script, "cat ".repeat(600) + "dog ".repeat(600));
  expect(score).toMatchObject({ status: "fail", value: expect.closeTo(Math.SQRT1_2), details: { pieces: [4, 1] } });
});

test("a long text that fits is not split", async () => {
  const { score } = await similarity(cutting, "cat ".repeat(400));
  expect([score.status, score.details.pieces]).toEqual(["pass", undefined]);
});

test("a text that needs too many pieces is inconclusive", async () => {
  const { score, requests } = await similarity(cutting, "cat ".repeat(20_000));
  expect(score).toMatchObject({ status: "inconclusive", reason: expect.stringContaining("even in 32 pieces") });
  expect(requests).toHaveLength(7);
});

test("another error is not met with shorter texts", async () => {
  const { score, requests } = await similarity(refusing(400, "Bad input"), "cat ".repeat(600));
  expect([score.status, requests.length]).toEqual(["error", 2]);
});

test("a text whose true length looks like a limit is not split", async () => {
  const { score } = await similarity(cutting, "cat ".repeat(256));
  expect([score.status, score.details.pieces]).toEqual(["pass", undefined]);
});

test("a cut is found where the count is not too low for the text", async () => {
  const { score } = await similarity(cutting, `cat ${"a ".repeat(520)}dog`);
  expect(score).toMatchObject({ details: { pieces: [2, 1] } });
});

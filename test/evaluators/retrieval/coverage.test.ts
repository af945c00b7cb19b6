import { afterAll, expect, test } from "vitest";
import { clausesOf } from "../../../src/evaluators/retrieval/question-parts.js";
import { sentencesIn } from "../../../src/evaluators/retrieval/sentences.js";
import { evaluate, judge } from "../../support/check.js";
import { startModel } from "../../support/model.js";
import { agent, idOf, retrieval } from "../../support/spans.js";

/** An axis for each topic, and one for text with none. */
function vectorOf(text) {
  const topics = [/refund/i, /shipping/i].map((topic) => Number(topic.test(text)));
  return [...topics, Number(!topics.includes(1) && !text.includes("Void"))];
}

const model = await startModel(({ body }) => {
  if (body.input) return { embeddings: body.input.map(vectorOf) };
  return body.model === "mute" ? "No." : '<think>{"parts": []}</think>```json\n{"parts": ["Shipping?"]}\n```';
});
afterAll(() => model.stop());
const models = { default: { base_url: model.url, model: "small" } };

const root = agent([0, 100], { input: "How long does a refund take, and what does shipping cost?" });
const [REFUND, SHIPPING, NOISE] = ["A refund takes five days.", "Shipping is free.", "We were founded in 1990."];
const BOTH = "Ask us about a refund or shipping.";
const search = (texts, id = "search", at = 10) =>
  retrieval(id, [at, at + 5], { documents: texts.map((content, index) => ({ id: `d${index}`, content })) });
const cover = (args, ...spans) => judge({ EvidenceCoverage: args }, [root, ...spans], { models });

test.each([
  ["both parts", {}, [REFUND, SHIPPING], 1],
  ["both, among noise", {}, [NOISE, `${REFUND} Call us. ${SHIPPING}`], 1],
  ["one part", {}, [REFUND, NOISE], 0.5],
  ["one part, many times", {}, [REFUND, "Each refund is checked.", "A refund is paid by card."], 0.5],
  ["one sentence near both", {}, [BOTH, BOTH], Math.SQRT1_2 / 2],
  ["the same, allowed two parts", { parts_per_sentence: 2 }, [BOTH], Math.SQRT1_2],
  ["the same, below the floor", { min_similarity: 0.8 }, [BOTH], 0],
  ["the question whole", { split: "none" }, [BOTH], 1],
  ["given parts", ["Refund time"], [REFUND], 1],
  ["a model's parts", { split: "model" }, [SHIPPING], 1],
  ["the best one", { k: 1 }, [BOTH, REFUND, SHIPPING], 0.5],
  ["an empty result", {}, [], 0],
])("covers %s", async (_, args, texts, value) => {
  expect(await cover(args, search(texts))).toMatchObject({ status: "scored", value: expect.closeTo(value, 5) });
});

test("names the smallest sufficient set, and the weakest part", async () => {
  const { reason, details } = await cover({}, search([NOISE, BOTH, REFUND, REFUND]));
  expect(reason).toBe(
    'Coverage of 2 parts is 0.8536. Least covered, at 0.7071: "what does shipping cost?". Sentences needed: 2 of 4',
  );
  expect(details).toMatchObject({
    parts: [
      { cost: 0, sentence: REFUND },
      { cost: 0.2929, sentence: BOTH },
    ],
    chosen: [
      { text: REFUND, gain: 0.5, document_id: "d2", span_id: idOf("search") },
      { text: BOTH, gain: 0.3536 },
    ],
    redundant_share: 0.5,
    truncated: false,
  });
});

test.each([
  [{ k: 3 }, [0.5, 0.3536, 0]],
  [{ min_gain: 0.4 }, [0.5]],
])("with %j the gains are %j", async (args, gains) => {
  const { details } = await cover(args, search([NOISE, BOTH, REFUND, "Hello."]));
  expect(details.chosen.map(({ gain }) => gain)).toEqual(gains);
});

test("reports what each retrieval added", async () => {
  const steps = [search([REFUND], "a", 10), search([REFUND], "b", 20), search([NOISE, SHIPPING], "c", 30)];
  expect((await cover({ stepwise: true }, ...steps)).details.steps).toEqual([
    { span_id: idOf("a"), added: 1, coverage: 0.5 },
    { span_id: idOf("b"), added: 0, coverage: 0.5 },
    { span_id: idOf("c"), added: 1, coverage: 1 },
  ]);
});

test("says when it left sentences out, and then fails no threshold", async () => {
  const rules = [{ name: "r", threshold: 0.9, check: { EvidenceCoverage: { max_sentences: 2 } } }];
  const { scores } = await evaluate({ models, rules }, [root, search([REFUND, NOISE, SHIPPING])]);
  expect(scores[0]).toMatchObject({
    status: "inconclusive",
    reason: expect.stringContaining("only the first 2 sentences"),
    details: { truncated: true },
  });
});

test.each([
  ["no retrieval", {}, [], "skip"],
  ["unrecorded text", {}, [search([undefined])], "inconclusive"],
  ["redacted text", {}, [search(["[REDACTED]"])], "inconclusive"],
  ["a vector of zeros", {}, [search(["Void."])], "error"],
  ["a model that gives no parts", { split: "model", split_model: "default:mute" }, [search([REFUND])], "error"],
])("has no value with %s", async (_, args, spans, status) => {
  expect(await cover(args, ...spans)).toMatchObject({ status, value: null });
});

test.each([
  ["What are the terms and conditions?", ["What are the terms and conditions?"]],
  ["Hello! Who wrote it and when was it sold? Thanks.", ["Who wrote it", "when was it sold?"]],
  ["Name the author; give the year", ["Name the author", "give the year"]],
  ["退款要多久？运费是多少？", ["退款要多久？", "运费是多少？"]],
  ["Hi.", ["Hi."]],
])("splits %s", (question, parts) => {
  expect(clausesOf(question)).toEqual(parts);
});

test("joins clauses where there are too many, and loses none", () => {
  const question = Array.from({ length: 40 }, (_, index) => `Is ${index} odd?`).join(" ");
  const parts = clausesOf(question);
  expect([parts.length, parts.join(" ")]).toEqual([14, question]);
});

test("keeps sentences whole across wrapped lines and in long texts", () => {
  const sentences = Array.from({ length: 300 }, (_, index) => `It costs ${index}.50 a day.`);
  expect([...sentencesIn(sentences.join(" ").replaceAll(" a day", "\na day"))]).toEqual(sentences);
});

test("reads on past a mass of blank lines", () => {
  expect([...sentencesIn(`One.${"\n".repeat(100_000)}Two.`)]).toEqual(["One.", "Two."]);
});

// The chat model is far too small to judge well. So no case expects a certain verdict, only that there is one or none.
const VERDICT = ["pass", "fail", "scored"];
/** This model may also write until the limit, or give a number outside the scale. */
const ANY_REPLY = [...VERDICT, "error"];
const POLITE = "The response is polite.";
const POLICY = "You can return an order within 30 days.";
const SHIPPING = "Parcels are shipped by train on Mondays.";
/** About 600 tokens, where the embedding model takes 512. */
const OPENING = "We read your letter about the late parcel, and we are sorry. ".repeat(43);

const judge = (args, rest) => ({ check: { LLMJudge: args }, status: VERDICT, ...rest });
const isNear = (expected) => (score) => Math.abs(score.value - expected) < 0.001;

/** Each case has a rule, what differs in its trace, the allowed statuses, and optionally a `reason` and a `holds` test. */
export const CASES = {
  "judge: true or false": judge(POLITE),
  "judge: choices": judge({ rubric: "How warm is the response?", choices: ["warm", "cold"] }),
  "judge: steps": judge({ rubric: "The policy was looked up.", include_trace: true }),
  "judge: a scale": judge({ template: "helpfulness" }, { status: ANY_REPLY }),
  "judge: claims": judge({ template: "groundedness" }, { status: ANY_REPLY }),
  "judge: under a budget": judge(POLITE, { budget: { tokens_per_day: 5000 } }),
  "judge: a reply that is cut off": judge(
    { rubric: POLITE, model_settings: { max_tokens: 4 } },
    { status: ["error"], reason: /cut off/ },
  ),
  "judge: a prompt past the context": judge(POLITE, {
    output: OPENING.repeat(10),
    status: ["error"],
    reason: /maximum context length is 2048/,
  }),
  "judge: a long prompt that fits": judge(POLITE, { output: OPENING, status: ANY_REPLY }),
  "judge: an image in base64": judge(POLITE, {
    output: `Here is your label: data:image/png;base64,${"iVBORw0KGgo9".repeat(4000)}`,
    status: ANY_REPLY,
    holds: ({ details }) => details.usage.input_tokens < 1500,
  }),

  // Sentence Transformers gives this figure for this pair, so the case also checks the conversion to GGUF.
  "Similarity: a paraphrase": {
    check: { Similarity: { expected: "The new movie is so great", threshold: 0.8 } },
    output: "The new movie is awesome",
    status: ["pass"],
    holds: isNear(0.8939),
  },
  "Similarity: another topic": { check: { Similarity: { expected: SHIPPING, threshold: 0.8 } }, status: ["fail"] },
  "Similarity: equal long texts": {
    check: { Similarity: OPENING.repeat(2) },
    output: OPENING.repeat(2),
    status: ["scored"],
    holds: isNear(1),
  },
  "Similarity: texts that differ only past the model's limit": {
    check: { Similarity: { expected: OPENING + `${POLICY} `.repeat(70), threshold: 0.9 } },
    output: OPENING + "Volcanoes erupt when magma rises through the crust. ".repeat(60),
    status: ["fail"],
  },
  "EvidenceCoverage: finds the sentence for each part": {
    check: { EvidenceCoverage: ["How long do I have to send an order back?", "When are parcels sent out?"] },
    status: ["scored"],
    holds: ({ details }) => details.parts.map(({ sentence }) => sentence).join() === [POLICY, SHIPPING].join(),
  },
  "EvidenceCoverage: a sentence past the model's limit": {
    check: "EvidenceCoverage",
    documents: [POLICY, "a, b, ".repeat(250)],
    status: ["scored"],
  },
  "EvidenceCoverage: parts from the chat model": {
    check: { EvidenceCoverage: { split: "model" } },
    status: ["scored", "error"],
  },
  "RetrievalMetrics: grades from the chat model": {
    check: { RetrievalMetrics: { k: 1, judge: true } },
    status: ANY_REPLY,
  },
  "Similarity: a chat model": {
    check: { Similarity: { expected: POLICY, model: "default:smollm2" } },
    status: ["error"],
    reason: /embedding=True/,
  },
};

/** An agent's run with one retrieval, as an OTLP JSON request. */
export function traceOf({ output = "Yes, of course. You have 30 days.", documents = [SHIPPING, POLICY] }) {
  const said = (role, content) => JSON.stringify([{ role, parts: [{ type: "text", content }] }]);
  const span = (id, name, attributes) => ({
    traceId: "1".repeat(32),
    spanId: id.repeat(16),
    parentSpanId: id === "1" ? "" : "1".repeat(16),
    name,
    startTimeUnixNano: `178000000${id}000000000`,
    endTimeUnixNano: `178000000${9 - id}000000000`,
    attributes: Object.entries({ "gen_ai.operation.name": name, ...attributes }).map(([key, stringValue]) => ({
      key,
      value: { stringValue },
    })),
  });
  const spans = [
    span("1", "invoke_agent", {
      "gen_ai.input.messages": said("user", "Can I return my order?"),
      "gen_ai.output.messages": said("assistant", output),
    }),
    span("2", "retrieval", { "gen_ai.retrieval.documents": JSON.stringify(documents.map((content) => ({ content }))) }),
  ];
  return { resourceSpans: [{ scopeSpans: [{ spans }] }] };
}

import { onTestFinished } from "vitest";
import { judge } from "../../support/check.js";
import { startModel } from "../../support/model.js";
import { agent, chat, retrieval, tool } from "../../support/spans.js";

export const said = (score, rest = {}) => JSON.stringify({ reason: "Because.", score, ...rest });

export const run = ({
  input = "Can I return order 7?",
  output = "Yes, within 30 days.",
  documents,
  more = [],
} = {}) => [
  agent([0, 100], { input, output, attributes: { "spanjudge.expected_output": "Within 30 days." } }),
  retrieval("search", [1, 10], { documents: documents ?? [{ content: "Returns: 30 days." }, { content: "We ship." }] }),
  tool("lookup_order", [20, 30], { args: { order_id: 7 }, result: { paid: true } }),
  chat("answer", [40, 90], { input, output }),
  ...more,
];

/** A scripted model for this test: one reply for all calls, a list of them in turn, or a script. */
export async function scripted(replies) {
  const script =
    typeof replies === "function" ? replies : (_, index) => [replies].flat()[index] ?? [replies].flat().at(-1);
  const model = await startModel(script);
  onTestFinished(() => model.stop());
  return { ...model, config: { models: { default: { base_url: model.url, model: "judge", max_retries: 0 } } } };
}

export async function ask(args, replies, spans = run()) {
  const { config, requests } = await scripted(replies);
  const score = await judge({ LLMJudge: args }, spans, config);
  return { score, requests, task: requests[0]?.body.messages[1].content };
}

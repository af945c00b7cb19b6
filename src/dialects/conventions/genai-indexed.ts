import { isMap, type Value, type ValueMap } from "../../util/value.js";
import { type Dialect, kindTable } from "../dialect.js";
import { unflatten } from "../payloads/fields.js";

const kindOf = kindTable({
  llm: ["chat", "completion", "acompletion", "text_completion", "atext_completion", "responses", "aresponses"],
  embedding: ["embedding", "aembedding"],
  reranker: ["rerank", "arerank"],
});

function withRole(messages: Value[] | undefined, role: string): Value[] | undefined {
  return messages?.map((recorded) => {
    const message: ValueMap = isMap(recorded) ? { role, ...recorded } : { role, content: recorded };
    // OpenLLMetry writes the absent text of a turn that only calls tools as "null".
    if (message.role === "assistant" && message.content === "null") message.content = "";
    return message;
  });
}

/** `gen_ai.prompt.N.*` and `gen_ai.completion.N.*`, as OpenLLMetry and LiteLLM write them. */
export const genAiIndexed: Dialect = {
  name: "genai-indexed",
  read({ attributes }) {
    const type = attributes["llm.request.type"];
    const first =
      attributes["gen_ai.prompt.0.role"] ??
      attributes["gen_ai.prompt.0.content"] ??
      attributes["gen_ai.completion.0.role"] ??
      attributes["gen_ai.completion.0.content"];
    if (type === undefined && first === undefined) return undefined;
    return {
      kind: kindOf(type),
      likelyKind: attributes["gen_ai.operation.name"] === undefined ? "llm" : undefined,
      prompt: withRole(unflatten(attributes, "gen_ai.prompt."), "user"),
      reply: withRole(unflatten(attributes, "gen_ai.completion."), "assistant"),
      finishReason: attributes["gen_ai.completion.0.finish_reason"] ?? attributes["llm.response.finish_reason"],
    };
  },
};

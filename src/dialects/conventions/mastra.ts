import { field, isMap, overlaid, type Value } from "../../util/value.js";
import type { Dialect } from "../dialect.js";
import { opened } from "../payloads/fields.js";

const PLACEHOLDER = /\[tool(-result)?: ([^\]\s]{1,200})\]/g;

/** Mastra writes `[tool: name]` and `[tool-result: name]` for tool turns: they become calls and results without content. */
function withoutPlaceholders(part: Value): Value[] {
  const text = field(part, "content");
  if (typeof text !== "string" || !text.includes("[tool")) return [part];
  const said = text.replace(PLACEHOLDER, "").trim();
  const turns = [...text.matchAll(PLACEHOLDER)].map(([, isResult, name = ""]) => ({
    type: isResult ? "tool_call_response" : "tool_call",
    name,
  }));
  return said === "" ? turns : [{ type: "text", content: said }, ...turns];
}

function promptOf(recorded: Value | undefined): Value | undefined {
  const messages = opened(recorded);
  if (!Array.isArray(messages)) return messages;
  return messages.map((message) =>
    isMap(message) && message.role !== "user" && Array.isArray(message.parts)
      ? { ...message, parts: message.parts.flatMap(withoutPlaceholders) }
      : message,
  );
}

export const mastra: Dialect = {
  name: "mastra",
  conversationKeys: ["mastra.metadata.threadId"],
  userKeys: ["mastra.metadata.userId", "mastra.metadata.resourceId"],
  read({ attributes, parent }) {
    const type = attributes["mastra.span.type"];
    if (typeof type !== "string") return undefined;
    if (type === "model_inference") {
      const step = opened(parent?.attributes["mastra.model_step.output"]);
      return {
        input: promptOf(attributes["gen_ai.input.messages"]),
        reply: isMap(step) ? [overlaid(step, { role: "assistant" })] : undefined,
      };
    }
    return {
      likelyKind: type === "model_generation" || type.startsWith("workflow") ? "chain" : undefined,
      input: attributes[`mastra.${type}.input`],
      output: attributes[`mastra.${type}.output`],
    };
  },
};

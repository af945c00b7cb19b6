import type { CallOutcome } from "../../trace/span.js";
import { field, isMap, overlaid, type Value } from "../../util/value.js";
import type { Dialect, DialectReading } from "../dialect.js";
import { nameOf, numberOf, opened } from "../payloads/fields.js";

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

/** Mastra returns a validation error as the result of a span that is marked OK. */
function resultOutcome(result: Value): CallOutcome | undefined {
  if (result === "Tool call was not approved by the user") return "denied";
  return field(result, "error") === true && field(result, "validationErrors") !== undefined ? "failed" : undefined;
}

/** The agent's span after an approval holds the person's decision, in place of a request. */
function readResumedRun(input: Value | undefined): DialectReading {
  const tool = nameOf(field(input, "toolName"));
  const denied = tool !== undefined && field(input, "approved") === false;
  return { resumes: true, decision: denied ? { tool, outcome: "denied" } : undefined };
}

export const mastra: Dialect = {
  name: "mastra",
  conversationKeys: ["mastra.metadata.threadId"],
  userKeys: ["mastra.metadata.userId", "mastra.metadata.resourceId"],
  markers: { result: resultOutcome },
  read({ attributes, parent }) {
    const type = attributes["mastra.span.type"];
    if (typeof type !== "string") return undefined;
    const resumed = attributes["mastra.metadata.resumed"] === true;
    if (type === "model_inference") {
      // After an approval, the reply that asked for the tool is replayed in a span that waits for no model.
      const isFirstStep = numberOf(parent?.attributes["mastra.model_step.step_index"]) === 0;
      if (
        resumed &&
        isFirstStep &&
        attributes["mastra.completion_start_time"] === undefined &&
        attributes["gen_ai.input.messages"] === undefined
      )
        return { summary: true };
      const step = opened(parent?.attributes["mastra.model_step.output"]);
      return {
        input: promptOf(attributes["gen_ai.input.messages"]),
        reply: isMap(step) ? [overlaid(step, { role: "assistant" })] : undefined,
      };
    }
    const input = attributes[`mastra.${type}.input`];
    return {
      likelyKind: type === "model_generation" || type.startsWith("workflow") ? "chain" : "other",
      output: attributes[`mastra.${type}.output`],
      ...(resumed && type === "agent_run" ? readResumedRun(opened(input)) : { input }),
    };
  },
};

import type { SpanKind } from "../../trace/span.js";
import type { Value, ValueMap } from "../../util/value.js";
import type { Dialect } from "../dialect.js";
import { decoded, nameOf } from "../payloads/fields.js";
import { usageOf } from "../payloads/usage.js";

function kindOf(operation: string): SpanKind {
  if (operation === "ai.toolCall") return "tool";
  if (operation.endsWith(".doGenerate") || operation.endsWith(".doStream")) return "llm";
  if (operation.endsWith(".doEmbed")) return "embedding";
  if (operation.endsWith(".doRerank")) return "reranker";
  // The loop round the model calls, which version 7 reports as `invoke_agent`.
  return /^ai\.(?:generate|stream)(?:Text|Object)$/.test(operation) ? "agent" : "chain";
}

function replyOf(attributes: ValueMap, text: Value | undefined): Value | undefined {
  const calls = attributes["ai.response.toolCalls"] ?? attributes["ai.result.toolCalls"];
  return text === undefined && calls === undefined
    ? undefined
    : [{ role: "assistant", content: text ?? null, tool_calls: calls ?? null }];
}

/** The AI SDK's `ai.*` attributes. */
export const vercel: Dialect = {
  name: "vercel",
  conversationKeys: ["sessionId", "session_id", "conversationId", "threadId"].map(
    (key) => `ai.telemetry.metadata.${key}`,
  ),
  userKeys: ["ai.telemetry.metadata.userId", "ai.telemetry.metadata.user_id"],
  read({ attributes }) {
    const operation = attributes["ai.operationId"];
    if (typeof operation !== "string") return undefined;
    const text = attributes["ai.response.text"] ?? attributes["ai.response.object"] ?? attributes["ai.result.text"];
    return {
      kind: kindOf(operation),
      input:
        attributes["ai.prompt.messages"] ??
        attributes["ai.prompt"] ??
        attributes["ai.value"] ??
        attributes["ai.values"],
      output: text || undefined,
      reply: replyOf(attributes, text),
      arguments: attributes["ai.toolCall.args"] ?? attributes["ai.toolCall.input"],
      result: decoded(attributes["ai.toolCall.result"] ?? attributes["ai.toolCall.output"]),
      model: nameOf(attributes["ai.model.id"] ?? attributes["ai.response.model"]),
      usage: usageOf(
        attributes["ai.usage.inputTokens"] ?? attributes["ai.usage.promptTokens"] ?? attributes["ai.usage.tokens"],
        attributes["ai.usage.outputTokens"] ?? attributes["ai.usage.completionTokens"],
        attributes["ai.usage.totalTokens"],
      ),
      agent: nameOf(attributes["ai.telemetry.functionId"]),
      tool: nameOf(attributes["ai.toolCall.name"]),
      callId: nameOf(attributes["ai.toolCall.id"]),
      responseId: nameOf(attributes["ai.response.id"]),
      finishReason: attributes["ai.response.finishReason"],
    };
  },
};

import type { CallOutcome } from "../../trace/span.js";
import type { Value } from "../../util/value.js";
import type { Dialect } from "../dialect.js";
import { nameOf } from "../payloads/fields.js";
import { readUsage } from "../payloads/usage.js";

function outcomeOf(status: Value | undefined): CallOutcome | undefined {
  if (status === "error" || status === "failed") return "failed";
  return status === "aborted" || status === "cancelled" ? "unknown" : undefined;
}

/** The pi coding agent. Its content is in Langfuse's attributes, but its spans have Langfuse's default type. */
export const pi: Dialect = {
  name: "pi",
  vagueConversationKeys: ["sessionId"],
  read({ name, scope, attributes }) {
    if (scope !== "@amaster.ai/pi-telemetry") return undefined;
    const tool = nameOf(attributes.toolName);
    if (tool !== undefined)
      return { kind: "tool", tool, callId: nameOf(attributes.toolCallId), outcome: outcomeOf(attributes.status) };
    if (attributes.llmGenerationId === undefined) return name === "chat-turn" ? { kind: "chain" } : undefined;
    return {
      kind: "llm",
      model: nameOf(attributes.model),
      finishReason: attributes.stopReason,
      outcome: attributes.stopReason === "error" ? "failed" : undefined,
      // The input leaves out the cached tokens.
      usage: readUsage({
        input: attributes["usage.input"] ?? null,
        output: attributes["usage.output"] ?? null,
        total: attributes["usage.total_tokens"] ?? null,
        cache_read_input_tokens: attributes["usage.cache_read"] ?? null,
        cache_creation_input_tokens: attributes["usage.cache_write"] ?? null,
      }),
    };
  },
};

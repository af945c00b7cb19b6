import type { CallOutcome, SpanKind, Usage } from "../../trace/span.js";
import { field, isMap, type Value, type ValueMap } from "../../util/value.js";
import { type Dialect, resultsStartingWith } from "../dialect.js";
import { decoded, firstField, nameOf } from "../payloads/fields.js";
import { type PartKeys, readUsage, USAGE_PARTS, usageOf, withParts } from "../payloads/usage.js";

function kindOf(operation: string): SpanKind {
  if (operation === "ai.toolCall") return "tool";
  if (operation.endsWith(".doGenerate") || operation.endsWith(".doStream")) return "llm";
  if (operation.endsWith(".doEmbed")) return "embedding";
  if (operation.endsWith(".doRerank")) return "reranker";
  // The loop around the model calls, which version 7 reports as `invoke_agent`.
  return /^ai\.(?:generate|stream)(?:Text|Object)$/.test(operation) ? "agent" : "chain";
}

function replyOf(attributes: ValueMap, text: Value | undefined): Value | undefined {
  const calls = attributes["ai.response.toolCalls"] ?? attributes["ai.result.toolCalls"];
  return text === undefined && calls === undefined
    ? undefined
    : [{ role: "assistant", content: text ?? null, tool_calls: calls ?? null }];
}

const TOKEN_PARTS: PartKeys = {
  cacheRead: ["ai.usage.inputTokenDetails.cacheReadTokens", "ai.usage.cachedInputTokens", ...USAGE_PARTS.cacheRead],
  cacheWrite: ["ai.usage.inputTokenDetails.cacheWriteTokens", ...USAGE_PARTS.cacheWrite],
  reasoning: ["ai.usage.outputTokenDetails.reasoningTokens", "ai.usage.reasoningTokens", ...USAGE_PARTS.reasoning],
};

/** Before version 6, some providers' cached and reasoning tokens are only in their metadata. */
function usageIn(attributes: ValueMap): Usage | undefined {
  const metadata = decoded(attributes["ai.response.providerMetadata"]);
  const provider = isMap(metadata) ? Object.values(metadata).find(isMap) : undefined;
  const raw = firstField(provider, ["usage", "usageMetadata"]);
  const stated = usageOf(
    attributes["ai.usage.inputTokens"] ?? attributes["ai.usage.promptTokens"] ?? attributes["ai.usage.tokens"],
    attributes["ai.usage.outputTokens"] ?? attributes["ai.usage.completionTokens"],
    attributes["ai.usage.totalTokens"],
  );
  const usage = withParts(stated, TOKEN_PARTS, attributes, provider, raw);
  const reported = readUsage(raw);
  return reported && reported.total_tokens > (usage?.total_tokens ?? -1) ? reported : usage;
}

/** The app chooses the last part of these keys. Version 7 calls the metadata a context. */
const contextKeys = (...names: string[]): string[] =>
  ["ai.telemetry.metadata", "ai.settings.context", "ai.settings.runtimeContext"].flatMap((prefix) =>
    names.map((name) => `${prefix}.${name}`),
  );

const otherOutcome = resultsStartingWith({
  denied: ["Tool call execution denied.", "Tool execution denied."],
  failed: [
    "Invalid input for tool ",
    "Model tried to call unavailable tool ",
    "AI_InvalidToolInputError",
    "AI_NoSuchToolError",
  ],
});

/** A denied call has no span, so a tool's own result with a `denied` field is not mistaken for one. */
function resultOutcome(result: Value, hasSpan: boolean): CallOutcome | undefined {
  if (hasSpan) return undefined;
  const denied =
    field(result, "type") === "execution-denied" ||
    (field(result, "denied") === true &&
      Object.keys(result ?? {}).every((key) => key === "denied" || key === "reason"));
  return denied ? "denied" : otherOutcome(result);
}

/** The AI SDK's `ai.*` attributes. */
export const vercel: Dialect = {
  name: "vercel",
  conversationKeys: contextKeys("sessionId", "session_id", "conversationId", "conversation_id", "threadId", "chatId"),
  userKeys: contextKeys("userId", "user_id"),
  markers: { result: resultOutcome },
  refine({ scope }, reading) {
    // Version 7 writes GenAI's attributes, and shows itself only in the name of its tracer.
    if (reading.dialect !== "vercel" && scope !== "gen_ai") return;
    if (reading.kind === "agent") reading.runsTools = true;
    // The MCP client returns a server's error as the tool's result, and nothing shows that a tool is from there.
    if (reading.kind === "tool") reading.onlyInResult = ["failed"];
  },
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
      usage: usageIn(attributes),
      agent: nameOf(attributes["ai.telemetry.functionId"]),
      tool: nameOf(attributes["ai.toolCall.name"]),
      callId: nameOf(attributes["ai.toolCall.id"]),
      responseId: nameOf(attributes["ai.response.id"]),
      finishReason: attributes["ai.response.finishReason"],
    };
  },
};

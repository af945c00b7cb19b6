import type { Span, SpanKind } from "../../trace/span.js";
import type { Value, ValueMap } from "../../util/value.js";
import { type Dialect, kindTable } from "../dialect.js";
import { nameOf, numberOf, opened } from "../payloads/fields.js";
import { genAiUsage } from "../payloads/usage.js";

const MEMORY_WRITES = [
  "create_memory",
  "update_memory",
  "upsert_memory",
  "delete_memory",
  "create_memory_store",
  "delete_memory_store",
];
/** A model call under one of these plans or extracts facts, so its reply is not the answer. */
const AUXILIARY_OPERATIONS = new Set<Value | undefined>(["plan", "search_memory", ...MEMORY_WRITES]);

const kindOf = kindTable({
  llm: [
    "chat",
    "generate_content",
    "text_completion",
    "completion",
    "acompletion",
    "responses",
    "call_llm",
    "chat.completions",
    "chat.streaming_completions",
    "text.completions",
    "text.streaming_completions",
  ],
  tool: ["execute_tool"],
  agent: ["invoke_agent"],
  chain: ["invoke_workflow", "workflow", "chain", "agent_step", "execute_task", "plan"],
  retriever: ["retrieval", "retrieve", "search_memory"],
  other: ["create_agent", ...MEMORY_WRITES],
  reranker: ["rerank", "rerank_documents"],
  embedding: ["embeddings", "embedding", "embed"],
  guardrail: ["guardrail", "guardrail_check", "apply_guardrail"],
});

const SPAN_NAME = /^(execute_tool|invoke_agent) (.+)/s;

/** Before `gen_ai.operation.name` was required, and where a span failed before it got its attributes. */
function likelyKind({ attributes }: Span, namedOperation: string | undefined): SpanKind | undefined {
  if (attributes["gen_ai.tool.name"] !== undefined) return "tool";
  if (namedOperation !== undefined) return kindOf(namedOperation);
  const model = nameOf(attributes["gen_ai.request.model"] ?? attributes["gen_ai.response.model"]);
  if (model === undefined) return undefined;
  return /embed/i.test(model) ? "embedding" : "llm";
}

/**
 * Where several choices were asked for, each item is an alternative that the app did not have to use. Without that
 * request, several messages are one reply that an instrumentation has split.
 */
export function firstChoice(recorded: Value | undefined, attributes: ValueMap): Value | undefined {
  const choices = (numberOf(attributes["gen_ai.request.choice.count"]) ?? 1) > 1 ? opened(recorded) : undefined;
  return Array.isArray(choices) ? choices.slice(0, 1) : recorded;
}

/** OpenTelemetry's GenAI attributes. Most other conventions borrow some, so it reads every span. */
export const genAi: Dialect = {
  name: "genai",
  conversationKeys: ["gen_ai.conversation.id", "session.id", "conversation.id"],
  userKeys: ["user.id", "enduser.id"],
  read(span) {
    const { attributes } = span;
    const operation = attributes["gen_ai.operation.name"];
    const kind = kindOf(operation);
    const tool = nameOf(attributes["gen_ai.tool.name"]);
    const agent = nameOf(attributes["gen_ai.agent.name"]);
    const named = kind === "llm" || tool !== undefined ? null : SPAN_NAME.exec(span.name);
    return {
      kind,
      likelyKind: operation === undefined ? likelyKind(span, named?.[1]) : undefined,
      input:
        attributes["gen_ai.input.messages"] ??
        attributes["gen_ai.retrieval.query.text"] ??
        attributes["gen_ai.memory.query.text"] ??
        attributes["gen_ai.prompt"],
      output: firstChoice(attributes["gen_ai.output.messages"], attributes) ?? attributes["gen_ai.completion"],
      instructions: attributes["gen_ai.system_instructions"],
      arguments: attributes["gen_ai.tool.call.arguments"],
      result: attributes["gen_ai.tool.call.result"],
      documents: attributes["gen_ai.retrieval.documents"] ?? attributes["gen_ai.memory.records"],
      model: nameOf(attributes["gen_ai.request.model"]) ?? nameOf(attributes["gen_ai.response.model"]),
      usage: genAiUsage(attributes),
      agent: agent ?? named?.[2],
      tool: tool ?? named?.[2],
      callId: nameOf(attributes["gen_ai.tool.call.id"] ?? attributes["gen_ai.tool.call_id"]),
      responseId: nameOf(attributes["gen_ai.response.id"]),
      finishReason:
        firstChoice(attributes["gen_ai.response.finish_reasons"], attributes) ??
        attributes["gen_ai.response.finish_reason"],
      auxiliary: AUXILIARY_OPERATIONS.has(operation) || undefined,
    };
  },
};

import type { Span, SpanKind, Usage } from "../../trace/span.js";
import { field, isMap, type Value, type ValueMap } from "../../util/value.js";
import { type Dialect, kindTable } from "../dialect.js";
import { nameOf, opened, unflatten, withoutWrapper } from "../payloads/fields.js";
import { type PartKeys, usageOf, withParts } from "../payloads/usage.js";

const kindOf = kindTable({
  llm: ["llm"],
  tool: ["tool"],
  retriever: ["retriever"],
  reranker: ["reranker"],
  embedding: ["embedding"],
  agent: ["agent"],
  chain: ["chain"],
  guardrail: ["guardrail"],
  other: ["evaluator", "prompt", "decision"],
});

/** What its privacy settings leave in place of content. */
const HIDDEN = "__REDACTED__";

const shown = (value: Value | undefined): Value | undefined => (value === HIDDEN ? undefined : value);

function correctedKind({ name }: Span, kind: SpanKind | undefined): SpanKind {
  // The LangChain instrumentation calls anything with "agent" in its name an agent.
  if (kind === "agent" && /^Runnable|Parser$/.test(name)) return "chain";
  return kind ?? "other";
}

const unwrapEach = (list: Value | undefined, key: string): Value[] | undefined =>
  Array.isArray(list) ? list.map((item) => field(item, key) ?? item) : undefined;

function messagesUnder(attributes: ValueMap, prefix: string, role: string): Value | undefined {
  const messages = unwrapEach(unflatten(attributes, `${prefix}.`), "message")?.filter(isMap);
  return (
    messages?.map((message) => {
      const parts = unwrapEach(message.contents, "message_content");
      const legacyCall = message.function_call_name && [
        { name: message.function_call_name, arguments: message.function_call_arguments_json ?? null },
      ];
      return {
        role,
        ...message,
        content:
          shown(message.content) ?? (parts?.every((part) => field(part, "text") === HIDDEN) ? null : parts) ?? null,
        tool_calls: unwrapEach(message.tool_calls, "tool_call") ?? legacyCall ?? null,
      };
    }) ?? shown(attributes[prefix])
  );
}

/** The prompt of a text completion, such as LlamaIndex's `complete`. Further prompts are other requests of a batch. */
function completionPrompt(attributes: ValueMap): Value | undefined {
  const listed = opened(attributes["llm.prompts"]);
  const text = shown(Array.isArray(listed) ? listed[0] : (listed ?? attributes["llm.prompts.0.prompt.text"]));
  return typeof text === "string" ? [{ role: "user", content: text }] : undefined;
}

/** Whether the provider's own request holds every message, which saves reading the flattened copy. */
function isWholeRequest(request: Value | undefined, attributes: ValueMap): boolean {
  const messages = field(request, "messages");
  return (
    Array.isArray(messages) &&
    field(messages[0], "role") !== undefined &&
    attributes[`llm.input_messages.${messages.length}.message.role`] === undefined
  );
}

const TOKEN_PARTS: PartKeys = {
  cacheRead: ["llm.token_count.prompt_details.cache_read", "llm.token_count.prompt_details.cache_input"],
  cacheWrite: ["llm.token_count.prompt_details.cache_write"],
  reasoning: ["llm.token_count.completion_details.reasoning"],
};

function openInferenceUsage(attributes: ValueMap): Usage | undefined {
  const usage = usageOf(
    attributes["llm.token_count.prompt"],
    attributes["llm.token_count.completion"],
    attributes["llm.token_count.total"],
  );
  return withParts(usage, TOKEN_PARTS, attributes);
}

export const openInference: Dialect = {
  name: "openinference",
  markers: { redactions: [new RegExp(HIDDEN)] },
  read(span) {
    const { attributes } = span;
    const word = attributes["openinference.span.kind"];
    const input = attributes["input.value"];
    const output = attributes["output.value"];
    if (word === undefined) {
      return input === undefined && output === undefined ? undefined : { input: shown(input), output: shown(output) };
    }
    const kind = correctedKind(span, kindOf(word));
    const speaks = kind === "llm" || kind === "agent";
    const given = opened(shown(input));
    const documents = kind === "reranker" ? "reranker.output_documents" : "retrieval.documents";
    return {
      kind,
      defaultType: kindOf(word) === undefined || undefined,
      auxiliary: (typeof word === "string" && word.toLowerCase() === "evaluator") || undefined,
      input: given ?? shown(attributes["reranker.query"]),
      output: shown(output),
      prompt:
        speaks && !isWholeRequest(given, attributes)
          ? (messagesUnder(attributes, "llm.input_messages", "user") ?? completionPrompt(attributes))
          : undefined,
      reply: speaks ? messagesUnder(attributes, "llm.output_messages", "assistant") : undefined,
      arguments: shown(attributes["tool_call.function.arguments"]),
      result: kind === "tool" && span.scope.includes("langchain") ? withoutWrapper(shown(output), "output") : undefined,
      documents:
        speaks || kind === "chain" ? undefined : (unflatten(attributes, `${documents}.`) ?? attributes[documents]),
      model: nameOf(
        attributes["llm.model_name"] ?? attributes["embedding.model_name"] ?? attributes["reranker.model_name"],
      ),
      usage: openInferenceUsage(attributes),
      agent: nameOf(attributes["agent.name"] ?? attributes["graph.node.id"]),
      tool: nameOf(attributes["tool.name"] ?? attributes["tool_call.function.name"]),
      callId: nameOf(attributes["tool_call.id"] ?? attributes["tool.id"]),
      finishReason: attributes["llm.finish_reason"],
    };
  },
};

import type { CallOutcome, Span } from "../../trace/span.js";
import { field, type Value, type ValueMap } from "../../util/value.js";
import { type Dialect, type DialectReading, resultsStartingWith } from "../dialect.js";
import { nameOf, numberOf, opened } from "../payloads/fields.js";
import { usageOf } from "../payloads/usage.js";

/** A run's messages up to its first reply: what follows is the run's own work. */
function givenMessages(attributes: ValueMap): Value | undefined {
  const messages = opened(attributes["pydantic_ai.all_messages"]);
  if (!Array.isArray(messages)) return messages;
  const firstNew = numberOf(attributes["pydantic_ai.new_message_index"]) ?? 0;
  const reply = messages.findIndex((message, index) => index >= firstNew && field(message, "role") === "assistant");
  return reply < 0 ? messages : messages.slice(0, reply);
}

function readAgentRun({ name, attributes }: Span): DialectReading | undefined {
  const output = attributes["final_result"];
  const input = givenMessages(attributes);
  if (input === undefined && output === undefined && name !== "agent run") return undefined;
  return {
    likelyKind: "agent",
    input,
    output,
    agent: nameOf(attributes["agent_name"]),
    model: nameOf(attributes["model_name"]),
    usage: usageOf(
      attributes["gen_ai.aggregated_usage.input_tokens"],
      attributes["gen_ai.aggregated_usage.output_tokens"],
    ),
  };
}

function readToolCall({ attributes }: Span): DialectReading | undefined {
  const args = attributes["tool_arguments"];
  const result = attributes["tool_response"];
  if (attributes["pydantic_ai.tool.deferral.name"] !== undefined) return { arguments: args, outcome: "paused" };
  return args === undefined && result === undefined ? undefined : { arguments: args, result };
}

const fixedText = resultsStartingWith({
  denied: [
    "The tool call was denied.",
    "Tool not executed - a final result was already processed",
    "Output tool not used - a final result was already processed",
  ],
  failed: [
    "Unknown tool name: '",
    "Output tool not used - output function execution failed",
    "Output tool not used - output failed validation",
  ],
  unknown: ["The tool call was interrupted before a result was produced."],
});

function outcomeOf(result: Value, hasSpan: boolean, { scope }: Span): CallOutcome | undefined {
  if (typeof result !== "string" || !result.endsWith("\n\nFix the errors and try again.")) return fixedText(result);
  // A file or a prompt that another framework's tool returns may end with the same words.
  return !hasSpan || /pydantic|logfire/i.test(scope) ? "failed" : "unknown";
}

/** What Pydantic AI adds to GenAI's attributes, with or without Logfire. */
export const pydanticAi: Dialect = {
  name: "pydantic-ai",
  markers: {
    result: outcomeOf,
    exceptions: { ApprovalRequired: "paused", CallDeferred: "paused", RunCancelled: "cancelled" },
  },
  read: (span) => readAgentRun(span) ?? readToolCall(span),
};

import type { Span } from "../../trace/span.js";
import { field, type Value } from "../../util/value.js";
import { type Dialect, type DialectReading, resultsStartingWith } from "../dialect.js";
import { nameOf, opened } from "../payloads/fields.js";

const SCOPE = "agent_framework";
/** An executor's agent is among its first few children, which keeps the search linear. */
const MAX_SIBLINGS = 16;

/** A handoff has no tool span. It shows as a message to the next agent, from an executor whose agent has just run. */
function readHandoff({ attributes, parent }: Span): DialectReading | undefined {
  const target = nameOf(attributes["message.destination_executor_id"]);
  if (target === undefined || parent?.attributes["executor.type"] !== "HandoffAgentExecutor") return undefined;
  const run = parent.children.slice(0, MAX_SIBLINGS).find(({ name }) => name.startsWith("invoke_agent "));
  if (!run) return undefined;
  const tool = `handoff_to_${target.replace(/[^\w-]/g, "_")}`;
  return { kind: "tool", handoff: true, tool, result: "", runBy: nameOf(run.attributes["gen_ai.agent.name"]) };
}

/** The framework records the previous response's id as the conversation id: for a run's first call, on the agent. */
function previousIdOf({ attributes, parent }: Span): string | null | undefined {
  if (parent?.attributes["gen_ai.operation.name"] !== "invoke_agent") return undefined;
  const id = nameOf(attributes["gen_ai.conversation.id"] ?? parent.attributes["gen_ai.conversation.id"]);
  if (id === undefined) return null;
  return id.startsWith("resp_") ? id : undefined;
}

/** The calls that a person has just decided on. The provider keeps their requests, so the model's prompt lacks them. */
function decidedCalls(run: Span | null): Value[] {
  const messages = opened(run?.attributes["gen_ai.input.messages"]);
  const parts = Array.isArray(messages) ? messages.flatMap((message) => field(message, "parts") ?? []) : [];
  return parts.flatMap((part) =>
    field(part, "type") === "function_approval_response" ? (field(part, "function_call") ?? []) : [],
  );
}

const fixedText = resultsStartingWith({
  denied: [
    "Error: Tool call invocation was rejected by user.",
    "Error: Function invocation limit reached before",
    "Error: Tool execution was aborted by middleware",
  ],
  failed: ["Error: Function failed.", "Error: Argument parsing failed.", 'Error: Requested function "'],
});

/** Microsoft Agent Framework. Its agent, model and tool spans are GenAI's. */
export const agentFramework: Dialect = {
  name: "agent-framework",
  markers: { result: fixedText, exceptions: { UserInputRequiredException: "paused" } },
  read(span) {
    if (span.scope !== SCOPE) return undefined;
    if (span.name === "workflow.build") return { summary: true };
    return span.name === "message.send" ? readHandoff(span) : undefined;
  },
  refine(span, reading) {
    if (reading.kind !== "llm" || span.scope !== SCOPE) return;
    reading.previousId = previousIdOf(span);
    const isFirstCall = reading.previousId && span.attributes["gen_ai.conversation.id"] === undefined;
    const parts = isFirstCall ? decidedCalls(span.parent) : [];
    if (parts.length > 0) reading.prompt = [{ role: "assistant", parts }, opened(reading.input) ?? null];
  },
};

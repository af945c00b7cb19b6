import type { CallOutcome } from "../../trace/span.js";
import { asText, field, isMap, overlaid, type Value, type ValueMap } from "../../util/value.js";
import type { Dialect, DialectReading } from "../dialect.js";
import { nameOf, numberOf, opened } from "../payloads/fields.js";
import { perParent } from "../per-parent.js";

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

const CUT = /\[MaxDepth\]|…\[truncated\]|\[…\d+ more items\]/;

/** Mastra cuts deep or long values. A result that it cut is left out, so that the tool's own span supplies it. */
function withoutCutResults(message: ValueMap): Value {
  if (message.role !== "tool" || !Array.isArray(message.content)) return message;
  const isCut = (part: Value) => CUT.test(asText(field(part, "output") ?? ""));
  const content = message.content.map((part) => (isMap(part) && isCut(part) ? overlaid(part, { output: null }) : part));
  return overlaid(message, { content });
}

/** A processor that runs just before the model records the prompt with the arguments and results of its tool turns. */
const processedPrompt = perParent((step): Value | undefined => {
  const { attributes } =
    step.children.findLast((child) => {
      const input = child.attributes["mastra.processor_run.input"];
      return typeof input === "string" && input.startsWith('{"prompt":');
    }) ?? {};
  const [given, changed] = [attributes?.["mastra.processor_run.input"], attributes?.["mastra.processor_run.output"]];
  const prompt = field(opened(changed), "prompt") ?? field(opened(given), "prompt");
  // A long list is cut, and ends with a note in place of the latest messages.
  return Array.isArray(prompt) && prompt.every(isMap) ? prompt.map(withoutCutResults) : undefined;
});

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
  markers: { result: resultOutcome, redactedValues: [/\[MaxDepth\]/], redactions: [/…\[truncated\]/] },
  read({ attributes, parent }) {
    const type = attributes["mastra.span.type"];
    if (typeof type !== "string") return undefined;
    // What an MCP server lists is not an answer.
    if (type === "mcp_server_request" && attributes["mcp.method.name"] !== "tools/call") return { summary: true };
    const resumed = attributes["mastra.metadata.resumed"] === true;
    if (type === "model_inference") {
      // After an approval, the reply that asked for the tool is replayed in a span that waits for no model.
      const isFirstStep = !numberOf(parent?.attributes["mastra.model_step.step_index"]);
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
        prompt: parent ? processedPrompt(parent) : undefined,
        reply: isMap(step) ? [overlaid(step, { role: "assistant" })] : undefined,
      };
    }
    const input = attributes[`mastra.${type}.input`];
    return {
      likelyKind: type === "model_generation" || type.startsWith("workflow") ? "chain" : "other",
      output: attributes[`mastra.${type}.output`],
      onlyInResult: type === "tool_call" ? ["failed"] : undefined,
      runsTools: type === "agent_run" || undefined,
      ...(resumed && type === "agent_run" ? readResumedRun(opened(input)) : { input }),
    };
  },
};

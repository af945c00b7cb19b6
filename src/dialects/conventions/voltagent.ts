import type { Span } from "../../trace/span.js";
import type { Dialect, DialectReading } from "../dialect.js";
import { nameOf } from "../payloads/fields.js";
import { usageOf } from "../payloads/usage.js";

const usageUnder = ({ attributes }: Span, prefix: string) =>
  usageOf(
    attributes[`${prefix}.prompt_tokens`],
    attributes[`${prefix}.completion_tokens`],
    attributes[`${prefix}.total_tokens`],
  );

/** One span covers the whole tool loop and reports only its last step, so it is a model call only if no tool ran. */
function readModelSpan(span: Span): DialectReading {
  const { attributes, parent } = span;
  if (parent?.children.some((sibling) => sibling.attributes["span.type"] === "tool")) return { kind: "chain" };
  return {
    kind: "llm",
    input: attributes["llm.messages"],
    model: nameOf(attributes["llm.model"]),
    usage: usageUnder(span, "llm.usage"),
    finishReason: attributes["llm.finish_reason"],
  };
}

export const voltAgent: Dialect = {
  name: "voltagent",
  markers: { exceptions: { ToolDeniedError: "denied" } },
  read(span) {
    const { attributes } = span;
    if (attributes["entity.type"] === undefined || attributes["operation.id"] === undefined) return undefined;
    const { input, output } = attributes;
    switch (attributes["span.type"] ?? attributes["entity.type"]) {
      case "agent":
        return {
          kind: "agent",
          agent: nameOf(attributes["entity.name"]),
          input,
          prompt: attributes["agent.messages"],
          output,
          model: nameOf(attributes["ai.model.name"]),
          usage: usageUnder(span, "usage"),
        };
      case "llm":
        return readModelSpan(span);
      case "tool":
        return {
          kind: "tool",
          tool: nameOf(attributes["tool.name"]),
          callId: nameOf(attributes["tool.call.id"]),
          input,
          output,
        };
      case "retriever":
        return { kind: "retriever", input, output };
      case "guardrail":
        return { kind: "guardrail", input, output };
      case "workflow":
        return { kind: "chain", input, output };
      default:
        return { kind: "other", auxiliary: attributes["span.type"] === "memory" || undefined };
    }
  },
};

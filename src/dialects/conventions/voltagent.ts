import type { Span } from "../../trace/span.js";
import type { Dialect, DialectReading } from "../dialect.js";
import { nameOf } from "../payloads/fields.js";
import { usageOf, withParts } from "../payloads/usage.js";
import { perParent } from "../per-parent.js";
import { isContentHidden, promptOf, repliesOf } from "./voltagent-messages.js";

const usageUnder = ({ attributes }: Span, prefix: string) =>
  withParts(
    usageOf(
      attributes[`${prefix}.prompt_tokens`],
      attributes[`${prefix}.completion_tokens`],
      attributes[`${prefix}.total_tokens`],
    ),
    { cacheRead: [`${prefix}.cached_tokens`], cacheWrite: [], reasoning: [`${prefix}.reasoning_tokens`] },
    attributes,
  );

const isOtherRecord = ({ attributes }: Span): boolean =>
  (attributes["ai.operationId"] ?? attributes["gen_ai.operation.name"]) !== undefined;

const runOf = perParent(({ children }) => ({
  ranTools: children.some(({ attributes }) => attributes["span.type"] === "tool"),
  hasOtherRecords: children.some(isOtherRecord),
  lastModelSpan: children.findLast(({ attributes }) => attributes["span.type"] === "llm"),
}));

/** Whether the run made only one model call: it ran no tool, and its last step used all of its tokens. */
function isOneStep(span: Span, agent: Span): boolean {
  const [own, all] = [usageUnder(span, "llm.usage"), usageUnder(agent, "usage")];
  if (own && all && own.total_tokens < all.total_tokens) return false;
  return !runOf(agent).ranTools;
}

/** Whether another instrumentation, such as the AI SDK's own, also records the model calls. */
const isAlsoRecorded = (span: Span, agent: Span): boolean =>
  runOf(agent).hasOtherRecords || span.children.some(isOtherRecord);

/** One span covers the whole tool loop, with the first prompt and the tokens of the last step. */
function readModelSpan(span: Span): DialectReading {
  const { attributes, parent: agent } = span;
  // A failed attempt is followed by another span, and the run's messages and tokens belong to that one.
  const isLast = agent !== null && runOf(agent).lastModelSpan === span;
  if (agent && !isOneStep(span, agent)) {
    if (isAlsoRecorded(span, agent) || !isLast) return { kind: "chain" };
    const repliesHidden = isContentHidden(agent, span);
    // Without the prompt, the calls of this run cannot be told from those of the run that it resumes.
    const output = repliesHidden ? undefined : repliesOf(agent, span);
    return { kind: "chain", hidesModelCalls: true, output, repliesHidden, usage: usageUnder(agent, "usage") };
  }
  return {
    kind: "llm",
    input: promptOf(attributes["llm.messages"]),
    reply: agent && isLast ? repliesOf(agent, span) : undefined,
    model: nameOf(attributes["llm.model"]),
    usage: usageUnder(span, "llm.usage"),
    finishReason: attributes["llm.finish_reason"],
  };
}

/** A `ToolDeniedError` ends the run, and has the tool's name as its own name. */
const wasDenied = ({ status, attributes, parent }: Span): boolean =>
  status === "error" &&
  parent !== null &&
  (parent.attributes["error.type"] === attributes["tool.name"] ||
    (parent.attributes["error.code"] === "TOOL_FORBIDDEN" && parent.statusMessage === attributes["error.message"]));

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
          // The spans of a subagent keep the entity of the agent that called it.
          agent: nameOf(attributes["subagent.name"] ?? attributes["entity.name"]),
          input,
          prompt: promptOf(attributes["agent.messages"]),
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
          outcome: wasDenied(span) ? "denied" : undefined,
          // An MCP server's error is returned as the tool's result, and nothing shows that a tool is from there.
          onlyInResult: ["failed"],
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

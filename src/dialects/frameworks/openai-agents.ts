import type { CallOutcome, Span } from "../../trace/span.js";
import { field, type Value } from "../../util/value.js";
import { type Dialect, resultsStartingWith } from "../dialect.js";

const isOwnScope = (scope: string): boolean => /openai.agents/i.test(scope);

/** The name that the SDK gives a handoff's tool, unless the app chooses another. */
const handoffTool = (agent: string): string => `transfer_to_${agent.replace(/[^a-zA-Z0-9]/g, "_")}`;

const REJECTED = /^Tool execution rejected|was manually rejected by user\./;

const fixedText = resultsStartingWith({
  denied: ["Tool execution was not approved.", "Tool execution rejected"],
  failed: [
    "An error occurred while running the tool.",
    "An error occurred while parsing tool arguments.",
    "Invalid JSON input for tool",
    "Multiple handoffs detected, ignoring this one.",
  ],
});

const FAILURE = /^Tool '[^'\n]{1,200}' (?:not found\.$|timed out after [\d.]+ ?(?:ms|seconds)\.$)/;

function resultOutcome(result: Value, hasSpan: boolean): CallOutcome | undefined {
  if (typeof result === "string") return FAILURE.test(result) ? "failed" : fixedText(result);
  // The result of a handoff, which has no span under some instrumentations.
  const namesNextAgent =
    !hasSpan && typeof field(result, "assistant") === "string" && Object.keys(result ?? {}).length === 1;
  return namesNextAgent ? "succeeded" : undefined;
}

const HANDOFF_NAME = /^(?:agent_)?handoff(?:$|[: ])|\.handoff$/i;

const namesAgents = ([key, value]: [string, Value]): boolean =>
  /(?:^|\.)(?:from|to)_agent$/.test(key) || (typeof value === "string" && /^\{\s*"(?:from|to)_agent"/.test(value));

/** An app's own tool or span may have such a name too. Some exports drop the scope. */
function isHandoff({ name, scope, attributes }: Span): boolean {
  if (!HANDOFF_NAME.test(name) || attributes["tool.name"] === name) return false;
  if (name.startsWith("handoff to ") && attributes["openinference.span.kind"] === "TOOL") return true;
  return isOwnScope(scope) || Object.entries(attributes).some(namesAgents);
}

/** The OpenAI Agents SDK, under any instrumentation. */
export const openAiAgents: Dialect = {
  name: "openai-agents",
  markers: {
    result: resultOutcome,
    redactions: [/Output withheld by an output guardrail\./],
  },
  read(span) {
    const { name, scope, statusMessage, attributes } = span;
    if (!isHandoff(span)) return name === "mcp_tools" && isOwnScope(scope) ? { summary: true } : undefined;
    const agent = name.startsWith("handoff to ") ? name.slice("handoff to ".length) : undefined;
    // Of several handoffs in one reply the first does run, but its span gets an error.
    const outcome = statusMessage.includes("Multiple handoffs") ? "succeeded" : undefined;
    if (agent !== undefined && attributes["openinference.span.kind"] === "TOOL")
      return { kind: "tool", handoff: true, tool: handoffTool(agent), outcome };
    return { likelyKind: "other", handoff: attributes["gen_ai.tool.name"] === undefined || undefined, outcome };
  },
  refine({ scope, status, statusMessage, attributes }, reading) {
    if (reading.kind === "agent" && isOwnScope(scope)) reading.runsTools = true;
    if (reading.kind !== "tool") return;
    // The app may choose the text that the model gets, but the span's error keeps these words.
    if (status === "error" && isOwnScope(scope) && REJECTED.test(statusMessage)) reading.outcome = "denied";
    // A handoff's input and output only name the two agents.
    if (reading.handoff) reading.input = reading.output = undefined;
    // A call that needs approval gets its span and its arguments, and then the run stops.
    else if (isOwnScope(scope) && status !== "error" && (reading.result ?? reading.output) === undefined) {
      // An output that a privacy setting replaced was still there.
      reading.pausedIfUnanswered =
        attributes["output.value"] === undefined && (reading.arguments ?? reading.input) !== undefined;
      reading.onlyInResult = ["paused"];
    }
  },
};

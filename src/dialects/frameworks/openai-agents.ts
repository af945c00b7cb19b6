import { type Dialect, resultsStartingWith } from "../dialect.js";

const isOwnScope = (scope: string): boolean => /openai.agents/i.test(scope);

/** The name that the SDK gives a handoff's tool, unless the app chooses another. */
const handoffTool = (agent: string): string => `transfer_to_${agent.replace(/[^a-zA-Z0-9]/g, "_")}`;

/** The OpenAI Agents SDK, under any instrumentation. */
export const openAiAgents: Dialect = {
  name: "openai-agents",
  markers: {
    result: resultsStartingWith({
      denied: ["Tool execution was not approved.", "Tool execution rejected"],
      failed: [
        "An error occurred while running the tool.",
        "An error occurred while parsing tool arguments.",
        "Multiple handoffs detected, ignoring this one.",
      ],
    }),
    redactions: [/Output withheld by an output guardrail\./],
  },
  read({ name, scope, statusMessage, attributes }) {
    const agent = name.startsWith("handoff to ") ? name.slice("handoff to ".length) : undefined;
    if (agent === undefined && !/^(?:agent_)?handoff|\.handoff$/i.test(name))
      return name === "mcp_tools" && isOwnScope(scope) ? { summary: true } : undefined;
    // Of several handoffs in one reply the first does run, but its span gets an error.
    const outcome = statusMessage.includes("Multiple handoffs") ? "succeeded" : undefined;
    if (agent !== undefined && attributes["openinference.span.kind"] === "TOOL")
      return { kind: "tool", handoff: true, tool: handoffTool(agent), outcome };
    return { likelyKind: "other", handoff: attributes["gen_ai.tool.name"] === undefined || undefined, outcome };
  },
  refine({ scope, status }, reading) {
    if (reading.kind !== "tool") return;
    // A handoff's input and output only name the two agents.
    if (reading.handoff) reading.input = reading.output = undefined;
    // A call that needs approval gets its span and its arguments, and then the run stops.
    else if (isOwnScope(scope) && status !== "error" && (reading.result ?? reading.output) === undefined)
      reading.pausedIfUnanswered = (reading.arguments ?? reading.input) !== undefined;
  },
};

import type { Span } from "../../trace/span.js";
import { asText, field, type Value } from "../../util/value.js";
import { type Dialect, resultsStartingWith } from "../dialect.js";
import { firstField, nameOf, opened } from "../payloads/fields.js";

const AGENT_NAME = "lc_agent_name";
const AGENT_NAME_KEYS = ["langsmith.metadata", "traceloop.association.properties", "langfuse.observation.metadata"].map(
  (prefix) => `${prefix}.${AGENT_NAME}`,
);

/** The agent that a step belongs to, from the run's metadata. */
function agentNameOf({ attributes }: Span): string | undefined {
  const { metadata } = attributes;
  const inJson =
    typeof metadata === "string" && metadata.includes(AGENT_NAME) ? field(opened(metadata), AGENT_NAME) : undefined;
  return nameOf(opened(inJson ?? firstField(attributes, AGENT_NAME_KEYS)));
}

const mentions = (value: Value | undefined, word: string): boolean => typeof value !== "string" || value.includes(word);

/** An agent with a response format keeps its answer beside its messages. */
function structuredResponse(output: Value | undefined): Value | undefined {
  const state = mentions(output, "structured") ? opened(output) : undefined;
  return firstField(field(state, "outputs") ?? state, ["structuredResponse", "structured_response"]);
}

function isResumeCommand(input: Value | undefined): boolean {
  if (typeof input === "string" && input.includes("Command(resume=")) return true;
  const command = mentions(input, "resume") ? opened(input) : undefined;
  return field(command, "goto") !== undefined && firstField(command, ["resume"]) !== undefined;
}

/** LangChain and LangGraph, under any instrumentation. */
export const langChainFramework: Dialect = {
  name: "langchain",
  markers: {
    result: resultsStartingWith({
      denied: [
        "User rejected the tool call for ",
        "Tool call limit exceeded.",
        "Execution stopped before this tool call could run",
      ],
      failed: ["Error invoking tool '", "Error executing tool '", "Tool input validation error"],
    }),
    redactions: [/^\[cleared\]$/],
    exceptions: {
      GraphInterrupt: "paused",
      NodeInterrupt: "paused",
      GraphDrained: "paused",
      ParentCommand: "handoff",
      ModelAbortError: "closed",
    },
  },
  refine(span, reading) {
    if (reading.kind !== "chain" && reading.kind !== "agent") return;
    // Every step of an agent has its name in the metadata. The agent's own span is the one that is named after it.
    const agent = agentNameOf(span);
    if (agent !== undefined && (reading.agent ?? span.name) === agent) {
      reading.kind = "agent";
      reading.agent = agent;
      reading.recognised = true;
    }
    if (reading.kind !== "agent" && span.depth > 1) return;
    const answer = structuredResponse(reading.output);
    if (answer !== undefined) reading.output = [{ role: "assistant", content: asText(answer) }];
    if (isResumeCommand(reading.input)) reading.resumes = true;
  },
};

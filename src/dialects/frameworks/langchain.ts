import type { CallOutcome, Span } from "../../trace/span.js";
import { asText, field, isMap, overlaid, type Value } from "../../util/value.js";
import { type Dialect, resultsStartingWith } from "../dialect.js";
import { firstField, nameOf, opened } from "../payloads/fields.js";

const METADATA_PREFIXES = ["langsmith.metadata", "traceloop.association.properties", "langfuse.observation.metadata"];

/** Returns a reader for one key of a run's metadata, which each instrumentation keeps in its own place. */
function metadataReader(key: string): (span: Span) => string | undefined {
  const keys = METADATA_PREFIXES.map((prefix) => `${prefix}.${key}`);
  return ({ attributes }) => {
    const { metadata } = attributes;
    const inJson = typeof metadata === "string" && metadata.includes(key) ? field(opened(metadata), key) : undefined;
    return nameOf(opened(inJson ?? firstField(attributes, keys)));
  };
}

const agentNameOf = metadataReader("lc_agent_name");
const integrationOf = metadataReader("ls_integration");
const nodeOf = metadataReader("langgraph_node");

/** The span of a prebuilt agent, whose tools all have spans. A graph of the app's own may call plain functions. */
const isPrebuiltAgent = (span: Span): boolean =>
  span.children.some((child) => integrationOf(child) === "langchain_create_agent" && isNode(child, span));

const isNode = (child: Span, graph: Span): boolean => {
  const node = nodeOf(child);
  return (node === "model" || node === "model_request") && node !== nodeOf(graph);
};

const mentions = (value: Value | undefined, word: string): boolean => typeof value !== "string" || value.includes(word);

/** An agent with a response format keeps its answer beside its messages. */
function structuredResponse(output: Value | undefined): Value | undefined {
  const state = mentions(output, "structured") ? opened(output) : undefined;
  return firstField(field(state, "outputs") ?? state, ["structuredResponse", "structured_response"]);
}

/** The value with which the app resumes an interrupted graph, as text. */
function resumedWith(input: Value | undefined): string | undefined {
  if (typeof input === "string" && input.includes("Command(resume=")) return input;
  const given = mentions(input, "resume") ? opened(input) : undefined;
  const command = field(given, "inputs") ?? given;
  const resume = field(command, "goto") === undefined ? undefined : firstField(command, ["resume"]);
  return resume === undefined ? undefined : asText(resume);
}

/** A decision of the human-in-the-loop middleware. The calls that were approved with it get spans. */
const REJECTION = /["']type\\?["']: ?\\?["']reject\\?["']/;

const lastMessageOf = (recorded: Value | undefined, wrapper: string): Value | undefined => {
  const state = opened(recorded);
  const messages = field(field(state, wrapper) ?? state, "messages");
  const last = Array.isArray(messages) ? messages.at(-1) : undefined;
  const fields = firstField(last, ["kwargs", "data"]);
  return isMap(last) && isMap(fields) ? overlaid(last, fields) : last;
};

/** Under a supervisor, each worker adds its answer to the state as a human message that has the worker's name. */
function workersAnswer({ children }: Span, output: Value | undefined): Value | undefined {
  const last = mentions(output, "uman") ? lastMessageOf(output, "outputs") : undefined;
  const worker = nameOf(field(last, "name"));
  const isHuman = field(last, "type") === "human" || asText(field(last, "id") ?? "").includes("HumanMessage");
  if (!isHuman || worker === undefined) return undefined;
  const names = [worker, `${worker}.task`, `execute_task ${worker}`];
  return children.some(({ name }) => names.includes(name)) ? field(last, "content") : undefined;
}

/** `with_structured_output` has the model answer through a tool, and ends with a parser that takes the arguments. */
const parsesToolCall = (span: Span): boolean =>
  span.name.includes("ToolsParser") && span.parent?.children.at(-1) === span;

const fixedText = resultsStartingWith({
  succeeded: ["Returning structured response: "],
  denied: [
    "User rejected the tool call for ",
    "Tool call limit exceeded.",
    "Execution stopped before this tool call could run",
  ],
  failed: ["Error invoking tool '", "Error executing tool '", "Tool input validation error"],
});

const NOT_RUN = /^Tool call \S{1,200} with id \S{1,200} (?:could not be executed|was cancelled) - /;
const FAILURE = /^Tool '[^'\n]{1,200}' failed after \d+ attempt|^Error: \S{1,200} is not a valid tool, try one of /;

function resultOutcome(result: Value): CallOutcome | undefined {
  if (typeof result !== "string") return undefined;
  if (NOT_RUN.test(result)) return "denied";
  return FAILURE.test(result) || result.endsWith("\n Please fix your mistakes.") ? "failed" : fixedText(result);
}

/** LangChain and LangGraph, under any instrumentation. */
export const langChainFramework: Dialect = {
  name: "langchain",
  markers: {
    result: resultOutcome,
    redactedValues: [/\[cleared\]/],
    exceptions: {
      GraphInterrupt: "paused",
      NodeInterrupt: "paused",
      GraphDrained: "paused",
      GraphBubbleUp: "handoff",
      ParentCommand: "handoff",
      ModelAbortError: "cancelled",
    },
    exceptionTexts: { GraphInterrupt: /^[([]Interrupt\(value=/, ParentCommand: /^Command\(graph=/ },
  },
  refine(span, reading) {
    // The MCP adapters return a server's error as the tool's result, and nothing else shows that a tool is theirs.
    if (reading.kind === "tool" && nodeOf(span) !== undefined) reading.onlyInResult ??= ["failed"];
    if (reading.kind !== "chain" && reading.kind !== "agent") return;
    // Every step of an agent has its name in the metadata. The agent's own span is the one that is named after it.
    const agent = agentNameOf(span);
    if (agent !== undefined && (reading.agent ?? span.name) === agent) {
      reading.kind = "agent";
      reading.agent = agent;
      reading.recognised = true;
    } else if (agent !== undefined && span.parent && agentNameOf(span.parent) !== agent) {
      // The agent's own span may be one that is not recognised.
      reading.runBy ??= agent;
    }
    if (isPrebuiltAgent(span)) reading.runsTools = true;
    // Like a handoff, the parser accounts for a request that no tool will answer.
    if (parsesToolCall(span)) reading.handoff = true;
    if (reading.kind !== "agent" && span.depth > 1) return;
    const answer = structuredResponse(reading.output) ?? workersAnswer(span, reading.output);
    if (answer !== undefined) reading.output = [{ role: "assistant", content: asText(answer) }];
    const resume = resumedWith(reading.input);
    if (resume === undefined) return;
    reading.resumes = true;
    if (resume.includes("decisions") && REJECTION.test(resume)) reading.refuses = () => true;
  },
};

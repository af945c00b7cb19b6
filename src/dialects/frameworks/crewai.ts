import type { CallOutcome, Span } from "../../trace/span.js";
import { asText, field, isMap, REDACTED, type Value } from "../../util/value.js";
import { type Dialect, type DialectReading, resultsStartingWith } from "../dialect.js";
import { nameOf, opened } from "../payloads/fields.js";
import { pythonLiteralAt } from "../payloads/python.js";

const ARGUMENTS = " arguments=";
const PLACEHOLDER = /\{([A-Za-z_][\w-]*)\}/g;
const DELEGATION = /^(?:delegate.work|ask.question).to.coworker$/i;

/** The request is the first task, which is recorded before the crew's inputs are filled in. */
function readCrew({ attributes }: Span): DialectReading | undefined {
  const tasks = opened(attributes["crew_tasks"]);
  const task = Array.isArray(tasks) ? field(tasks[0], "description") : undefined;
  if (typeof task !== "string") return undefined;
  const inputs = opened(attributes["crew_inputs"] ?? attributes["input.value"]);
  // A crew that was given no inputs records an empty text. Absent inputs were removed.
  if (inputs === "") return { input: task };
  const filled = (placeholder: string, key: string) => (isMap(inputs) ? asText(inputs[key] ?? placeholder) : REDACTED);
  return { input: task.replace(PLACEHOLDER, filled) };
}

/** Older versions record a tool's arguments inside a `repr`. */
function argumentsOf({ name, attributes }: Span): Value | undefined {
  const given = opened(attributes["input.value"]);
  if (!name.endsWith("._use")) return given;
  const calling = field(given, "calling");
  if (typeof calling !== "string" || !calling.includes(ARGUMENTS)) return undefined;
  return pythonLiteralAt(calling, calling.indexOf(ARGUMENTS) + ARGUMENTS.length)?.value;
}

/** An MCP tool's name on its server, after which its schema is named. For any other, the name that the model sees. */
function otherName({ attributes }: Span, tool: string): string | undefined {
  const title = nameOf(field(opened(attributes["tool.parameters"]), "title"));
  const schemaName = title?.endsWith("Schema") ? title.slice(0, -"Schema".length) : "";
  if (schemaName !== "" && tool.replace(/[- ]/g, "_").endsWith(`_${schemaName}`)) return tool.slice(-schemaName.length);
  const shown = /^Tool Name: (.+)\n/.exec(nameOf(attributes["tool.description"]) ?? "")?.[1];
  return shown === tool ? undefined : shown;
}

const coworkers = new WeakMap<Span, string>();

/** A coworker has no span: its steps lie directly under the call that delegates to it. */
function coworkerOf(call: Span): string | undefined {
  if (!DELEGATION.test(nameOf(call.attributes["tool.name"]) ?? "")) return undefined;
  const coworker = coworkers.get(call) ?? nameOf(field(argumentsOf(call), "coworker"))?.trim() ?? REDACTED;
  coworkers.set(call, coworker);
  return coworker;
}

const FAILURE_REASONS = new Map<Value | undefined, CallOutcome>([
  ["tool_reported", "failed"],
  ["exception", "failed"],
  ["mcp_error", "failed"],
  ["unknown_tool", "failed"],
  ["invalid_input", "failed"],
  ["usage_limit", "denied"],
  ["repeated_call", "denied"],
]);

const fixedText = resultsStartingWith({
  denied: ["Tool execution blocked by hook.", "I tried reusing the same input, I must stop"],
  failed: [
    "\nError executing tool. coworker mentioned not found",
    "Error executing task with agent '",
    "Error: Failed to parse tool arguments as JSON: ",
    "I encountered an error while trying to use the tool.",
  ],
});

function outcomeOf(result: Value, hasSpan: boolean): CallOutcome | undefined {
  if (isMap(result))
    return typeof result.retryable === "boolean" && result.message ? FAILURE_REASONS.get(result.reason) : undefined;
  if (typeof result !== "string") return undefined;
  if (/^Tool '[^']+' has reached its (?:maximum )?usage limit/.test(result)) return "denied";
  if (/^You tried to use the tool [^,]+, but it doesn't exist\./.test(result)) return "failed";
  // A tool may use these words itself. Where the framework does, the tool's span has an error or is absent.
  const isPlainError = result === "Tool not found" || result.startsWith("Error executing tool: ");
  return isPlainError && !hasSpan ? "failed" : fixedText(result);
}

/** CrewAI, as OpenInference records it. */
export const crewAi: Dialect = {
  name: "crewai",
  markers: {
    result: outcomeOf,
    exceptions: { HumanFeedbackPending: "paused", HookAborted: "denied" },
    injected: [
      { opens: "Analyze the tool result. If requirements are met, provide the Final Answer.", from: "framework" },
      { opens: "Now it's time you MUST give your absolute best final answer.", from: "framework" },
    ],
  },
  read(span) {
    if (span.name.endsWith("._use")) return { arguments: argumentsOf(span) };
    return span.attributes["crew_tasks"] === undefined ? undefined : readCrew(span);
  },
  refine(span, reading) {
    // A crew that streams returns at once, and is started again in a trace of its own.
    if (typeof reading.output === "string" && reading.output.startsWith("<crewai.types.streaming.")) {
      reading.kind = "other";
      reading.input = reading.output = undefined;
    }
    if (span.scope.includes("crewai")) reading.forgetsCalls = true;
    if (span.parent?.scope.includes("crewai")) reading.runBy ??= coworkerOf(span.parent);
    if (reading.tool !== undefined && span.scope.includes("crewai")) reading.remoteTool = otherName(span, reading.tool);
  },
};

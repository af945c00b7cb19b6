import type { CallOutcome, Span } from "../../trace/span.js";
import { field, isMap, REDACTED, type Value } from "../../util/value.js";
import type { Dialect, SpanReading } from "../dialect.js";
import { nameOf, opened } from "../payloads/fields.js";
import { pythonLiteralAt } from "../payloads/python.js";
import { pythonObject } from "../payloads/python-object.js";

const MODEL_STEP = ".run_agent_step";
const TOOL_STEP = ".call_tool";

/** A field near the end of the event that a workflow step was given, which is recorded as a `repr`. */
function eventField(step: Span, name: string): string | undefined {
  const event = field(opened(step.attributes["input.value"]), "ev");
  if (typeof event !== "string") return nameOf(field(event, name));
  const at = event.lastIndexOf(` ${name}=`);
  return at === -1 ? undefined : nameOf(pythonLiteralAt(event, at + name.length + 2)?.value);
}

const agentNameIn = (step: Span): string | undefined => eventField(step, "current_agent_name");

interface Stint {
  agent: string;
  first: Span | undefined;
}

const stintsByRun = new WeakMap<Span, Map<Span, Stint>>();

/** The agent at each step of a workflow of several agents. Only model steps name it, and tool steps follow them. */
function stintsOf(run: Span): Map<Span, Stint> {
  const known = stintsByRun.get(run);
  if (known) return known;
  const stints = new Map<Span, Stint>();
  let stint: Stint = { agent: REDACTED, first: undefined };
  for (const step of run.children.toSorted((a, b) => Number(a.startNs - b.startNs))) {
    if (step.name.endsWith(MODEL_STEP)) {
      const agent = agentNameIn(step) ?? REDACTED;
      if (agent !== stint.agent) stint = { agent, first: agent === REDACTED ? undefined : step };
    }
    stints.set(step, stint);
  }
  stintsByRun.set(run, stints);
  return stints;
}

const hasSeveralAgents = (step: Span): boolean => step.name.startsWith("AgentWorkflow.");

const isWork = ({ name }: Span): boolean => name.endsWith(MODEL_STEP) || name.endsWith(TOOL_STEP);

/** The name of the lone agent whose run this is. Each of its model steps has it, unless that content is hidden. */
function loneAgentOf(run: Span): string | undefined {
  const steps = run.children.filter((step) => step.name.endsWith(MODEL_STEP) && !hasSeveralAgents(step));
  for (const step of steps) {
    const agent = agentNameIn(step);
    if (agent !== undefined) return agent;
  }
  return steps.length > 0 ? REDACTED : undefined;
}

function nameAgent(span: Span, reading: SpanReading): void {
  const { parent } = span;
  // A step names its agent itself in a workflow, and where the run's span is one that is not recognised.
  const isOnItsOwn = parent && isWork(span) && (hasSeveralAgents(span) || parent.scope !== span.scope);
  const stint = isOnItsOwn ? stintsOf(parent).get(span) : undefined;
  // A lone agent's run is its span. In a workflow, the first step that an agent takes stands for it.
  const agent = loneAgentOf(span) ?? (stint?.first === span ? stint.agent : undefined);
  if (agent === undefined || agent === REDACTED) reading.runBy ??= agent ?? stint?.agent;
  else {
    reading.kind = "agent";
    reading.agent = agent;
  }
}

/** A workflow's input is its whole state, and its output is an event's summary, in which long values are cut. */
function readWorkflowContent(reading: SpanReading): void {
  const { input, output } = reading;
  const isRun = field(input, "init_state") !== undefined;
  if (!isRun && field(input, "ev") === undefined) return;
  const whole = (event: Value | undefined) =>
    typeof event !== "string" ? event : event.includes("...") ? undefined : pythonObject(event);
  if (isRun) {
    const start = whole(field(input, "start_event"));
    reading.input = isMap(start) && Object.keys(start).length > 0 ? start : undefined;
  } else reading.internalInput = !/^\w*StartEvent\(/.test(nameOf(field(input, "ev")) ?? "StartEvent(");
  if (typeof output === "string" && /^[A-Z]\w*\(/.test(output)) reading.output = field(whole(output), "result");
}

function readToolCall({ parent }: Span, reading: SpanReading): void {
  if (parent?.name.endsWith(TOOL_STEP)) reading.callId ??= eventField(parent, "tool_id");
  // The step around the call may be one that is not recognised.
  if (parent?.parent && hasSeveralAgents(parent.parent) && !hasSeveralAgents(parent))
    reading.runBy ??= stintsOf(parent.parent).get(parent)?.agent;
  // The workflow's context is passed to a tool beside the model's arguments.
  const kwargs = field(reading.input, "kwargs");
  if (!isMap(reading.input) || !isMap(kwargs)) return;
  const isContext = (value: Value) => typeof value === "string" && /^<[\w.]+\.Context object at /.test(value);
  const given = Object.entries(kwargs).filter(([, value]) => !isContext(value));
  reading.input = { ...reading.input, kwargs: Object.fromEntries(given) };
}

function refineOpenInference(span: Span, reading: SpanReading): void {
  // Every method of a model's class has the kind LLM, also the one that only builds the request.
  if (reading.kind === "llm" && span.name.includes("._prepare_chat_with_tools")) {
    reading.kind = "other";
    reading.input = reading.output = reading.prompt = reading.reply = undefined;
  } else if (reading.kind === "tool") readToolCall(span, reading);
  else if (reading.kind === "chain") {
    readWorkflowContent(reading);
    nameAgent(span, reading);
  }
}

/** OpenLLMetry records each method as a task named `class.method`. */
function refineOpenLlmetry({ name }: Span, reading: SpanReading): void {
  if (reading.kind !== "chain" || !/retriever\w*\.(?:a?retrieve|task)$/i.test(name)) return;
  if (name.endsWith(".task") && !/Retriever\.task$/.test(name)) return;
  reading.kind = "retriever";
  reading.recognised = true;
}

function outcomeOf(result: Value): CallOutcome | undefined {
  if (typeof result !== "string") return undefined;
  if (/^Agent .{1,100} cannot hand off to .{1,100}\. Please select a valid agent/.test(result)) return "denied";
  return /^(?:Tool|Agent) .{1,100} not found\. Please select a (?:tool|valid agent) /.test(result)
    ? "failed"
    : undefined;
}

/** LlamaIndex's agents and workflows. */
export const llamaIndex: Dialect = {
  name: "llamaindex",
  markers: {
    result: outcomeOf,
    exceptions: { WaitingForEvent: "paused", WorkflowCancelledByUser: "cancelled", WorkflowDone: "closed" },
    // To get structured output, an agent shows the whole run to the model again, as one user message.
    injected: [{ opens: "<current_conversation>", followedBy: /\s{1,8}<\w{1,20}>\s{1,8}<message>/, from: "agent" }],
  },
  refine(span, reading) {
    if (span.scope.includes("llama_index")) refineOpenInference(span, reading);
    else if (span.scope.includes("llamaindex")) refineOpenLlmetry(span, reading);
  },
};

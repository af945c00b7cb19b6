import type { Span } from "../../trace/span.js";
import { field, isMap, REDACTED, type Value, type ValueMap } from "../../util/value.js";
import { type Dialect, type DialectReading, kindTable } from "../dialect.js";
import { nameOf, opened } from "../payloads/fields.js";
import { unwrapPython } from "../payloads/python.js";
import { readUsage } from "../payloads/usage.js";

const kindOf = kindTable({
  llm: ["inference", "inference.framework"],
  tool: ["agentic.tool.invocation", "agentic.mcp.invocation"],
  agent: ["agentic.invocation"],
  chain: ["workflow", "agentic.turn", "agentic.request"],
  retriever: ["retrieval"],
  embedding: ["embedding"],
  other: ["agentic.delegation", "inference.modelapi", "embedding.modelapi"],
});

/** Manuals use the same words as placeholders, so they count as redactions only in Monocle's own spans. */
const SCRUBBED = /<(?:API_KEY|AWS_ACCESS_KEY|JWT|PRIVATE_KEY|TOKEN)>/g;

function contentOf(recorded: Value | undefined): Value | undefined {
  if (Array.isArray(recorded)) return recorded.map((item) => contentOf(item) ?? null);
  return typeof recorded === "string" ? recorded.replace(SCRUBBED, REDACTED) : recorded;
}

const eventOf = ({ events }: Span, name: string): ValueMap | undefined =>
  events.find((event) => event.name === name)?.attributes;

/** Most inputs are wrapped in a list of one. */
function unwrapped(recorded: Value | undefined): Value | undefined {
  const value = opened(recorded);
  return Array.isArray(value) && value.length === 1 ? opened(value[0]) : value;
}

const ROLE = /^(?:system|developer|user|human|assistant|ai|model|tool|function)$/;

const callOf = (call: Value): Value => ({
  id: field(call, "tool_id") ?? null,
  name: field(call, "tool_name") ?? null,
  arguments: unwrapPython(field(call, "tool_arguments") ?? null),
});

/** A message is an object with its role as the only key. */
function messageOf(recorded: Value, usual: string): Value {
  const value = unwrapPython(opened(recorded) ?? null);
  const [only, another] = isMap(value) ? Object.entries(value) : [];
  if (!only || another || !ROLE.test(only[0])) return { role: usual, content: recorded };
  const [role, content] = only;
  const asks = Array.isArray(content) && content.some((item) => field(item, "tool_name") !== undefined);
  return asks ? { role: "assistant", tool_calls: content.map(callOf) } : { role, content };
}

function messagesOf(recorded: Value | undefined, usual: string): Value | undefined {
  const value = opened(recorded);
  if (value === undefined || value === "") return undefined;
  return (Array.isArray(value) ? value : [recorded ?? null]).map((message) => messageOf(message, usual));
}

/** CrewAI's arguments are printed behind a label, with a field that the framework adds. */
function argumentsOf(given: Value | undefined): Value | undefined {
  const args = typeof given === "string" && given.startsWith("input: {") ? unwrapPython(given.slice(7)) : undefined;
  if (!isMap(args)) return given;
  const { security_context: _added, ...own } = args;
  return own;
}

function readContent(span: Span, kind: DialectReading["kind"], response: Value | undefined): DialectReading {
  const given = contentOf(eventOf(span, "data.input")?.input);
  const name = nameOf(span.attributes["entity.1.name"]);
  if (kind === "tool") return { tool: name, input: argumentsOf(unwrapped(given)), output: response };
  if (kind !== "llm" && kind !== "embedding") return { agent: name, input: unwrapped(given), output: response };
  const metadata = eventOf(span, "metadata");
  return {
    prompt: messagesOf(given, "user"),
    reply: kind === "llm" ? messagesOf(response, "assistant") : undefined,
    model: nameOf(span.attributes["entity.2.name"]),
    usage: readUsage(metadata),
    finishReason: metadata?.finish_type === "tool_call" ? "tool_call" : metadata?.finish_reason,
  };
}

/** Monocle puts the kind in `span.type`, names in `entity.N.name`, and content in span events. */
export const monocle: Dialect = {
  name: "monocle",
  conversationKeys: ["scope.agentic.session"],
  read(span) {
    const { attributes } = span;
    if (attributes["monocle_apptrace.version"] === undefined) return undefined;
    const type = attributes["span.type"];
    const kind = kindOf(type);
    if (kind === undefined) return undefined;
    if (kind === "other") return { kind, handoff: type === "agentic.delegation" || undefined };
    const returned = eventOf(span, "data.output");
    const reading = readContent(span, kind, contentOf(returned?.response ?? returned?.output));
    reading.kind = kind;
    // Monocle puts a `workflow` around any trace, so that says nothing of the spans in it.
    reading.defaultType = type === "workflow" || undefined;
    if ((nameOf(returned?.error_code) ?? "success") !== "success") reading.outcome = "failed";
    else if (attributes["monocle.skipped_execution"]) {
      reading.outcome = "unknown";
      reading.outcomeDoubt = "Monocle skipped the call and supplied its result";
    }
    return reading;
  },
};

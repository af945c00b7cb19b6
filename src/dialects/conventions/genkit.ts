import type { Span } from "../../trace/span.js";
import { field, isMap, overlaid, type Value } from "../../util/value.js";
import { type Dialect, type DialectReading, kindTable } from "../dialect.js";
import { decoded, nameOf, withoutWrapper } from "../payloads/fields.js";
import { bridgedOutcome } from "./mcp.js";

const kindOf = kindTable({
  llm: ["model"],
  tool: ["tool", "tool.v2"],
  retriever: ["retriever"],
  reranker: ["reranker"],
  embedding: ["embedder"],
  agent: ["agent"],
});

const INTERRUPT = "ToolInterruptError";

const listOf = (value: Value | undefined): Value[] => (Array.isArray(value) ? value : []);

const plainText = (part: Value | undefined): string | undefined =>
  isMap(part) && typeof part.text === "string" && Object.keys(part).length === 1 ? part.text : undefined;

/** A streamed reply is kept as one part for each chunk, and a chunk may end in the middle of a word. */
function withChunksJoined(message: Value): Value {
  if (!isMap(message) || message.role !== "model" || listOf(message.content).length < 2) return message;
  const parts: Value[] = [];
  for (const part of listOf(message.content)) {
    const [before, text] = [plainText(parts.at(-1)), plainText(part)];
    if (before === undefined || text === undefined) parts.push(part);
    else parts[parts.length - 1] = { text: before + text };
  }
  return overlaid(message, { content: parts });
}

/** An agent's turn returns the session under `state`. */
function contentOf(recorded: Value | undefined): Value | undefined {
  const whole = decoded(recorded);
  const state = field(whole, "state");
  const value = field(state, "messages") === undefined || field(whole, "message") !== undefined ? whole : state;
  if (!isMap(value)) return value;
  if (isMap(value.message)) return overlaid(value, { message: withChunksJoined(value.message) });
  return Array.isArray(value.messages) ? overlaid(value, { messages: value.messages.map(withChunksJoined) }) : value;
}

/** The model sees an MCP tool without its `server/` prefix, and gets that server's failure as `{error}`. */
function readTool({ attributes, status }: Span, name: string | undefined): DialectReading {
  const [input, output] = [decoded(attributes["genkit:input"]), decoded(attributes["genkit:output"])];
  if (!name?.includes("/")) return { kind: "tool", tool: name, input, output };
  const failed = isMap(output) && typeof withoutWrapper(output, "error") === "string";
  const tool = name.slice(name.lastIndexOf("/") + 1);
  const ending = failed ? { outcome: "failed" as const } : status === "error" ? {} : bridgedOutcome(tool, output);
  return { kind: "tool", tool, remoteTool: name, input, output, ...ending };
}

/** The approval middleware records the call that it stops in a span that has no subtype. */
const isStoppedCall = ({ children, events }: Span): boolean =>
  children.length === 0 && events.some(({ attributes }) => attributes["exception.type"] === INTERRUPT);

/** To refuse a call that waits for approval, the app answers it with `respond` in place of `restart`. */
function refusedTools(request: Value | undefined): DialectReading["refuses"] {
  const responses = listOf(field(field(request, "resume"), "respond"));
  if (responses.length === 0) return undefined;
  const answered = new Set(responses.map((part) => field(field(part, "toolResponse"), "name")));
  const refused = new Set<Value | undefined>();
  for (const part of listOf(field(listOf(field(request, "messages")).at(-1), "content"))) {
    const { interrupt, resolvedInterrupt } = isMap(part) && isMap(part.metadata) ? part.metadata : {};
    const name = field(field(part, "toolRequest"), "name");
    const why = nameOf(field(interrupt ?? resolvedInterrupt, "message"));
    if (answered.has(name) && why?.startsWith("Tool not in approved list")) refused.add(name);
  }
  return (tool) => refused.has(tool);
}

function readAction(span: Span): DialectReading {
  const { attributes, parent } = span;
  const name = nameOf(attributes["genkit:name"]);
  const subtype = attributes["genkit:metadata:subtype"];
  const kind = kindOf(subtype);
  if (kind === "tool" || (subtype === undefined && isStoppedCall(span))) return readTool(span, name);
  const input = contentOf(attributes["genkit:input"]);
  // Each round of the tool loop is a `generate` inside the one before.
  const isLoop = name === "generate" && parent?.attributes["genkit:name"] !== name;
  return {
    kind: kind ?? "chain",
    input,
    output: contentOf(attributes["genkit:output"]),
    model: name,
    tool: name,
    agent: name,
    runsTools: isLoop || undefined,
    resumes: (isLoop && isMap(field(input, "resume"))) || undefined,
    refuses: isLoop ? refusedTools(input) : undefined,
  };
}

export const genkit: Dialect = {
  name: "genkit",
  markers: { exceptions: { [INTERRUPT]: "paused" } },
  conversationKeys: ["genkit:sessionId", "genkit:metadata:agent:sessionId"],
  read(span) {
    const { attributes } = span;
    if (attributes["genkit:type"] === undefined && attributes["genkit:name"] === undefined) return undefined;
    const reading = readAction(span);
    if (attributes["genkit:state"] === "error") reading.outcome = "failed";
    return reading;
  },
};

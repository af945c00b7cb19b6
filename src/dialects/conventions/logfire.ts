import type { Span } from "../../trace/span.js";
import { field, isMap, type Value } from "../../util/value.js";
import type { Dialect, DialectReading } from "../dialect.js";
import { nameOf, opened } from "../payloads/fields.js";
import { readContentEvents } from "./genai-events.js";

/** Logfire's first format keeps GenAI's message events in one JSON attribute. */
function readEventList(recorded: Value | undefined): DialectReading | undefined {
  const list = opened(recorded);
  if (!Array.isArray(list)) return undefined;
  return readContentEvents(
    list.filter(isMap).map((attributes) => ({ name: nameOf(attributes["event.name"]) ?? "", timeNs: 0n, attributes })),
  );
}

/** For OpenAI Agents that list has no choice: the assistant messages at its end are the reply. */
function splitEventList(recorded: Value | undefined): DialectReading | undefined {
  const messages = readEventList(recorded)?.prompt;
  if (!Array.isArray(messages)) return undefined;
  const replyAt = messages.findLastIndex((message) => field(message, "role") !== "assistant") + 1;
  return { prompt: messages.slice(0, replyAt), reply: messages.slice(replyAt) };
}

function readOpenAiAgents({ attributes }: Span): DialectReading | undefined {
  const template = attributes["logfire.msg_template"];
  if (typeof template !== "string") return undefined;
  const name = nameOf(attributes["name"]);
  if (template.startsWith("Agent run: ")) return { kind: "agent", agent: name };
  if (template.startsWith("Responses API with ")) {
    const response = attributes["response"];
    return {
      kind: "llm",
      input: attributes["raw_input"],
      output: response,
      ...(response === undefined && splitEventList(attributes["events"])),
    };
  }
  if (!template.startsWith("Function: ")) return undefined;
  return { kind: "tool", tool: name, arguments: attributes["input"], result: attributes["output"] };
}

function readModelCall({ attributes, status }: Span): DialectReading | undefined {
  const events = readEventList(attributes["events"]);
  const request = opened(attributes["request_data"]);
  const model = nameOf(field(request, "model"));
  if (model === undefined) return events;
  const response = opened(attributes["gen_ai.output.messages"] ?? attributes["response_data"]);
  // A streamed call is recorded again, with its reply, when the stream ends.
  if (field(request, "stream") === true && response === undefined && status !== "error") return { summary: true };
  return {
    ...events,
    likelyKind: /embed/i.test(model) ? "embedding" : "llm",
    model,
    input: attributes["gen_ai.input.messages"] ?? request,
    output: field(response, "combined_chunk_content") ?? response,
  };
}

/** Logfire's instrumentation of OpenAI Agents and of the OpenAI and Anthropic clients. */
export const logfire: Dialect = {
  name: "logfire",
  markers: {
    redactions: [/\[Scrubbed due to [^\]\n]{1,80}\]/],
  },
  read(span) {
    // A span is announced when it starts, by another that has its attributes.
    if (span.attributes["logfire.span_type"] === "pending_span") return { summary: true };
    return readOpenAiAgents(span) ?? readModelCall(span);
  },
};

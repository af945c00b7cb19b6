import type { Span } from "../../../trace/span.js";
import { field, type ValueMap } from "../../../util/value.js";
import type { ContentEvent, Dialect, DialectReading } from "../../dialect.js";
import { lastEvent } from "../../log-events.js";
import { nameOf, numberOf } from "../../payloads/fields.js";
import { usageOf } from "../../payloads/usage.js";
import { replyOf, wholeJson } from "./content.js";
import { ERROR, isSideCall, PROMPT, REQUEST, RESPONSE, SCOPE, traceKey } from "./events.js";
import { prepare } from "./prepare.js";
import { readTool } from "./read-tool.js";

/** The span's own counts leave out thinking. */
function usageIn(response: ValueMap) {
  const output = numberOf(response.output_token_count);
  const thoughts = numberOf(response.thoughts_token_count) ?? 0;
  return usageOf(
    response.input_token_count,
    output === undefined ? undefined : output + thoughts,
    response.total_token_count,
  );
}

function readModelCall({ attributes }: Span, events: readonly ContentEvent[]): DialectReading {
  const request = lastEvent(events, REQUEST)?.attributes ?? {};
  const response = lastEvent(events, RESPONSE)?.attributes ?? {};
  return {
    kind: "llm",
    model: nameOf(attributes["gen_ai.request.model"] ?? request.model),
    input: wholeJson(attributes["gen_ai.input.messages"]) ?? wholeJson(request.request_text),
    output: (replyOf(attributes["gen_ai.output.messages"]) ?? replyOf(response.response_text))?.message,
    usage: usageIn(response),
    outcome: lastEvent(events, ERROR) ? "failed" : undefined,
    auxiliary: request.role === undefined ? undefined : isSideCall(request),
  };
}

function readTurn({ attributes }: Span, events: readonly ContentEvent[]): DialectReading {
  const content = lastEvent(events, PROMPT)?.attributes.prompt ?? attributes["gen_ai.input.messages"];
  return {
    kind: "agent",
    agent: "gemini-cli",
    prompt: content === undefined ? undefined : [{ role: "user", content }],
  };
}

function read(span: Span, events: readonly ContentEvent[]): DialectReading | undefined {
  if (span.scope !== SCOPE) return undefined;
  const { attributes } = span;
  switch (attributes["gen_ai.operation.name"] ?? span.name) {
    case "llm_call":
      return readModelCall(span, events);
    case "tool_call":
      return readTool(span, events);
    case "user_prompt":
      return readTurn(span, events);
    case "agent_call":
      return { kind: "agent", agent: nameOf(field(wholeJson(attributes["gen_ai.input.messages"]), "agent_name")) };
    case "schedule_tool_calls":
    case "system_prompt":
      return { kind: "chain", resumes: span.parent === null };
    case RESPONSE:
      return {
        kind: "other",
        detachedResponse: true,
        usage: usageIn(attributes),
        output: replyOf(attributes.response_text)?.answer,
      };
    default:
      return span.name === "gemini_cli.events" ? { kind: "other" } : undefined;
  }
}

/** Google's Gemini CLI. */
export const geminiCli: Dialect = {
  name: "gemini-cli",
  markers: {
    injected: ["session_context", "hook_context"].map((tag) => ({
      opens: `<${tag}>`,
      closes: `</${tag}>`,
      from: "framework",
      onlyWith: ({ scope }) => scope === SCOPE,
    })),
  },
  logEvents: { scope: SCOPE, traceKey },
  prepare,
  read,
  refine(span, reading) {
    // Outside a model call, GenAI's message attributes hold the CLI's own records, which are not messages.
    if (span.scope === SCOPE && reading.kind !== "llm" && reading.kind !== "other")
      reading.input = reading.output = undefined;
  },
};

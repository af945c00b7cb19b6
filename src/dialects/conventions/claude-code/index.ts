import type { Span } from "../../../trace/span.js";
import type { ContentEvent, Dialect, DialectReading } from "../../dialect.js";
import { flagOf, lastEvent } from "../../log-events.js";
import { nameOf, numberOf } from "../../payloads/fields.js";
import { usageOf } from "../../payloads/usage.js";
import { callerOf, LOG_SCOPE, SPAN_SCOPE, traceKey } from "./events.js";
import { prepare } from "./prepare.js";
import { readTool } from "./read-tool.js";
import { contentOf } from "./text.js";

const callerOfSpan = (span: Span, events: readonly ContentEvent[]) =>
  callerOf(lastEvent(events, "api_request")?.attributes ?? {}) ?? callerOf(span.attributes);

function readTurn({ attributes }: Span, events: readonly ContentEvent[]): DialectReading {
  const content = contentOf(attributes.user_prompt) ?? contentOf(lastEvent(events, "user_prompt")?.attributes.prompt);
  return {
    kind: "agent",
    agent: "claude-code",
    isTurn: true,
    prompt: content === undefined ? undefined : [{ role: "user", content }],
  };
}

function readModelCall(span: Span, events: readonly ContentEvent[]): DialectReading {
  const { attributes } = span;
  const input = numberOf(attributes.input_tokens);
  const cached = (numberOf(attributes.cache_read_tokens) ?? 0) + (numberOf(attributes.cache_creation_tokens) ?? 0);
  const caller = callerOfSpan(span, events);
  const finishReason = attributes.stop_reason ?? attributes["gen_ai.response.finish_reasons"];
  const text = contentOf(lastEvent(events, "assistant_response")?.attributes.response);
  return {
    kind: "llm",
    model: nameOf(attributes.model),
    usage: usageOf(input === undefined ? undefined : input + cached, attributes.output_tokens),
    finishReason,
    // The event holds only the text, so beside a request for a tool it would pass for the whole reply.
    reply:
      text === undefined || /tool_use/.test(String(finishReason)) ? undefined : [{ role: "assistant", content: text }],
    outcome: flagOf(attributes.success) === false ? "failed" : undefined,
    auxiliary: caller && caller !== "main",
  };
}

/** Claude Code, and the Claude Agent SDK, which runs it. */
export const claudeCode: Dialect = {
  name: "claude-code",
  markers: {
    injected: [
      {
        opens: "<system-reminder>",
        closes: "</system-reminder>",
        from: "framework",
        onlyWith: ({ scope }) => scope === SPAN_SCOPE,
      },
    ],
  },
  logEvents: { scope: LOG_SCOPE, traceKey },
  prepare,
  read(span, events) {
    if (span.scope !== SPAN_SCOPE) return undefined;
    switch (span.attributes["span.type"] ?? span.name.replace("claude_code.", "")) {
      case "interaction":
        return readTurn(span, events);
      case "llm_request":
        return readModelCall(span, events);
      case "tool":
        return readTool(span, events);
      default:
        return { kind: "other" };
    }
  },
};

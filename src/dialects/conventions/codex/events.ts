import type { LogRecord, RawSpan } from "../../../trace/raw.js";
import { eventNameOf } from "../../log-events.js";
import { nameOf } from "../../payloads/fields.js";

export const LOG_SCOPE = "codex_otel.log_only";
export const TURN_SPAN = "session_task.turn";
export const SAMPLING_SPANS = ["codex.sampling", "try_run_sampling_request"];

/** The scope is named after the program that embeds Codex, so the Rust module is the surer sign. */
export function isCodexSpan({ scope, attributes }: RawSpan): boolean {
  const module = attributes["code.module.name"];
  return scope.startsWith("codex") || (typeof module === "string" && module.startsWith("codex_"));
}

export type Step = "prompt" | "request" | "response" | "decision" | "result" | "search";

const STEPS = new Map<string, Step>([
  ["codex.user_prompt", "prompt"],
  ["codex.api_request", "request"],
  ["codex.websocket_request", "request"],
  ["codex.tool_decision", "decision"],
  ["codex.tool_result", "result"],
]);

/** Every streamed piece of a reply has an event too. Those say nothing, and are dropped. */
export function stepOf(record: LogRecord): Step | undefined {
  const { attributes } = record;
  const name = eventNameOf(record);
  if (name !== "codex.sse_event" && name !== "codex.websocket_event") {
    const isOtherApi = typeof attributes.endpoint === "string" && !/responses|chat/.test(attributes.endpoint);
    return isOtherApi ? undefined : STEPS.get(name);
  }
  if (attributes["event.kind"] === "response.web_search_call.completed") return "search";
  return attributes.input_token_count !== undefined || attributes["error.message"] ? "response" : undefined;
}

/** The events have no turn id, so a session is one trace. */
export const traceKey = (record: LogRecord): string | undefined =>
  stepOf(record) && nameOf(record.attributes["conversation.id"]);

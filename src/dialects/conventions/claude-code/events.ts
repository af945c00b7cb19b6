import type { LogRecord } from "../../../trace/raw.js";
import type { ValueMap } from "../../../util/value.js";
import { eventNameOf } from "../../log-events.js";
import { nameOf } from "../../payloads/fields.js";

export const SPAN_SCOPE = "com.anthropic.claude_code.tracing";
export const LOG_SCOPE = "com.anthropic.claude_code.events";

const STEP_EVENTS = new Set([
  "user_prompt",
  "api_request",
  "api_error",
  "assistant_response",
  "tool_decision",
  "tool_result",
]);

export const isStepEvent = (record: LogRecord): boolean => STEP_EVENTS.has(eventNameOf(record));

/** One trace for each turn. Versions before `prompt.id` get one for each session. */
export const traceKey = (record: LogRecord): string | undefined =>
  isStepEvent(record) ? nameOf(record.attributes["prompt.id"] ?? record.attributes["session.id"]) : undefined;

/** Who made a model call: the main loop, a subagent, or a side task such as a title. Older versions do not say. */
export function callerOf(attributes: ValueMap): "main" | "subagent" | "side" | undefined {
  const source = nameOf(attributes.query_source ?? attributes.query_source_safe);
  if (source === undefined) return undefined;
  if (/^(?:repl_main_thread|sdk\b)/.test(source)) return "main";
  return /^agent[:.]/.test(source) ? "subagent" : "side";
}

export const isRejection = (attributes: ValueMap): boolean =>
  (attributes.decision ?? attributes.decision_type) === "reject";

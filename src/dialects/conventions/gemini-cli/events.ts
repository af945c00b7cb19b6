import type { LogRecord } from "../../../trace/raw.js";
import type { ValueMap } from "../../../util/value.js";
import { eventNameOf } from "../../log-events.js";
import { nameOf } from "../../payloads/fields.js";

/** The scope of both the spans and the log events. */
export const SCOPE = "gemini-cli";

export const PROMPT = "gemini_cli.user_prompt";
export const REQUEST = "gemini_cli.api_request";
export const RESPONSE = "gemini_cli.api_response";
export const ERROR = "gemini_cli.api_error";
export const TOOL_CALL = "gemini_cli.tool_call";

const STEP_EVENTS = new Set([PROMPT, REQUEST, RESPONSE, ERROR, TOOL_CALL]);

export const isStepEvent = (record: LogRecord): boolean => STEP_EVENTS.has(eventNameOf(record));

export function traceKey(record: LogRecord): string | undefined {
  const session = isStepEvent(record) ? nameOf(record.attributes["session.id"]) : undefined;
  return session && `${session} ${nameOf(record.attributes.prompt_id) ?? ""}`;
}

/** Routing, summaries, loop detection and the like. */
export const isSideCall = ({ role }: ValueMap): boolean => typeof role === "string" && role.startsWith("utility_");

/** The event of a call that a person or a policy refused. Under ACP there is only the fixed text. */
export const isDenial = ({ decision, error_type, error }: ValueMap): boolean =>
  decision === "reject" ||
  error_type === "policy_violation" ||
  /^Tool "[^"]+" was canceled by the user\.$/.test(nameOf(error) ?? "");

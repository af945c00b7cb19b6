import type { CallOutcome, Span } from "../../../trace/span.js";
import { field, REDACTED, type Value, type ValueMap } from "../../../util/value.js";
import type { ContentEvent, DialectReading } from "../../dialect.js";
import { flagOf, lastEvent } from "../../log-events.js";
import { nameOf } from "../../payloads/fields.js";
import { plainCallId, wholeJson } from "./content.js";
import { isDenial, TOOL_CALL } from "./events.js";

const SHELL_TOOL = "run_shell_command";

/** The scheduler's record of a finished call, under the names that the log event uses. */
function factsOf(record: Value | undefined): ValueMap {
  const status = field(record, "status");
  const response = field(record, "response");
  const parts = field(response, "responseParts");
  const told = field(field(Array.isArray(parts) ? parts[0] : undefined, "functionResponse"), "response");
  return {
    success: status === "success" ? true : status === "error" ? false : null,
    decision: field(record, "outcome") === "cancel" ? "reject" : null,
    error_type: field(response, "errorType") ?? null,
    metadata: field(response, "data") ?? null,
    output: field(told, "output") ?? field(told, "error") ?? null,
  };
}

/** A command that exits with an error is logged as a success. Its exit code is recorded only along with content. */
function outcomeOfCommand(facts: ValueMap, span: Span): CallOutcome {
  if (field(wholeJson(facts.metadata), "isError") === true) return "failed";
  const isScheduled = span.parent?.name === "schedule_tool_calls";
  return facts.output !== null || (isScheduled && wholeJson(facts.function_args)) ? "succeeded" : "unknown";
}

function outcomeOf(tool: string, facts: ValueMap, span: Span): CallOutcome {
  const success = flagOf(facts.success);
  if (success === true) return tool === SHELL_TOOL ? outcomeOfCommand(facts, span) : "succeeded";
  if (isDenial(facts)) return "denied";
  return success === false || span.status === "error" ? "failed" : "unknown";
}

export function readTool(span: Span, events: readonly ContentEvent[]): DialectReading {
  const { attributes } = span;
  const request = wholeJson(attributes["gen_ai.input.messages"]);
  const facts = {
    ...factsOf(wholeJson(attributes["gen_ai.output.messages"])),
    ...lastEvent(events, TOOL_CALL)?.attributes,
  };
  const tool = nameOf(attributes["gen_ai.tool.name"] ?? facts.function_name) ?? REDACTED;
  const outcome = outcomeOf(tool, facts, span);
  return {
    kind: "tool",
    tool,
    callId: plainCallId(attributes["gen_ai.tool.call_id"], tool),
    arguments: field(request, "args") ?? wholeJson(facts.function_args),
    result: facts.output ?? facts.error ?? undefined,
    outcome,
    outcomeDoubt: outcome === "unknown" && tool === SHELL_TOOL ? `the exit code of ${tool} is not recorded` : undefined,
    // A file or a command's output may read like an error. An MCP server may really report one that way.
    outcomeIsCertain: outcome === "succeeded" && facts.tool_type === "native",
  };
}

import type { RawSpan } from "../../../trace/raw.js";
import type { CallOutcome, Span } from "../../../trace/span.js";
import { REDACTED, type ValueMap } from "../../../util/value.js";
import type { ContentEvent, DialectReading } from "../../dialect.js";
import { eventNameOf, flagOf, lastEvent } from "../../log-events.js";
import { nameOf } from "../../payloads/fields.js";

/** The name of a tool span that was built from log events. */
export const BUILT_TOOL_SPAN = "codex.tool";

const SHELL_TOOLS = new Set(["exec_command", "write_stdin", "shell", "shell_command", "local_shell"]);
const REJECTED = /^(?:\w+ failed(?: for `.*?`)?: \w+ \{ message: "Rejected\(|(?:exec command|patch) rejected\b)/s;
const EXIT_CODE = /^(?:Process exited with code|Exit code:) (-?\d+)$/m;
const EXIT_CODE_IN_JSON = /"metadata":\{"exit_code":(-?\d+)[^{}]*\}\}$/;

export const resultEventOf = ({ events }: RawSpan) =>
  events.find((event) => eventNameOf(event) === "codex.tool_result");

/** The span with the result event is the call. A call that was aborted has only the span around that one. */
export const isToolSpan = (span: Span): boolean =>
  span.name === BUILT_TOOL_SPAN ||
  resultEventOf(span) !== undefined ||
  (span.attributes["codex.tool.phase"] === "dispatch" && !span.children.some(resultEventOf));

/** Codex reports success for any command that it could start. The exit code is in the lines above the output. */
function outcomeOfCommand(output: string | undefined): CallOutcome {
  const [header = ""] = output?.split("\nOutput:", 1) ?? [];
  const code = (EXIT_CODE.exec(header) ?? EXIT_CODE_IN_JSON.exec(header.slice(-200)))?.[1];
  return code === undefined ? "unknown" : code === "0" ? "succeeded" : "failed";
}

function outcomeOf(tool: string, facts: ValueMap, output: string | undefined): CallOutcome {
  const success = flagOf(facts.success);
  if (success === true) return SHELL_TOOLS.has(tool) ? outcomeOfCommand(output) : "succeeded";
  if (/^(?:denied|abort)/i.test(nameOf(facts.decision) ?? "") || REJECTED.test(output ?? "")) return "denied";
  return success === false ? "failed" : "unknown";
}

export function readTool(span: Span, events: readonly ContentEvent[]): DialectReading {
  const facts: ValueMap = {
    ...span.attributes,
    ...lastEvent(events, "codex.tool_decision")?.attributes,
    ...lastEvent(events, "codex.tool_result")?.attributes,
  };
  const tool = nameOf(facts.tool_name) ?? REDACTED;
  const output = typeof facts.output === "string" ? facts.output : undefined;
  const outcome = outcomeOf(tool, facts, output);
  return {
    kind: "tool",
    tool,
    callId: nameOf(facts.call_id),
    arguments: facts.arguments,
    result: output?.replace(/\[\.\.\. telemetry preview truncated \.\.\.\]$/, REDACTED),
    outcome,
    outcomeDoubt:
      outcome === "unknown" && SHELL_TOOLS.has(tool) ? `the exit code of ${tool} is not recorded` : undefined,
    outcomeIsCertain: outcome === "succeeded" && SHELL_TOOLS.has(tool),
  };
}

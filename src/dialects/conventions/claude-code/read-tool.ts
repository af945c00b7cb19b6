import type { CallOutcome, Span } from "../../../trace/span.js";
import { field, isMap, REDACTED, type Value, type ValueMap } from "../../../util/value.js";
import type { ContentEvent, DialectReading } from "../../dialect.js";
import { flagOf, lastEvent } from "../../log-events.js";
import { nameOf, opened } from "../../payloads/fields.js";
import { isRejection } from "./events.js";
import { contentOf } from "./text.js";

/** Log events give every MCP tool this name, and the real one only among the tool details. */
const ANONYMOUS = "mcp_tool";

/** For the tools that write, `content` in the output event is what they were given. */
const WRITERS = new Set(["Write", "Edit", "NotebookEdit"]);

function toolOf(facts: ValueMap, details: Value | undefined): string {
  const name = nameOf(facts.tool_name) ?? ANONYMOUS;
  if (name !== ANONYMOUS) return name;
  const [server, tool] = [field(details, "mcp_server_name"), field(details, "mcp_tool_name")].map(nameOf);
  return server && tool ? `mcp__${server}__${tool}` : REDACTED;
}

function argumentsOf(facts: ValueMap, details: Value | undefined): DialectReading {
  const given = opened(contentOf(facts.tool_input));
  // A long command is cut in `tool_input`, and whole here.
  const command = contentOf(facts.full_command ?? field(details, "full_command"));
  if (isMap(given)) return { arguments: command !== undefined && "command" in given ? { ...given, command } : given };
  const { file_path } = facts;
  if (command !== undefined) return { arguments: { command }, partialArguments: true };
  return file_path === undefined ? {} : { arguments: { file_path }, partialArguments: true };
}

function outcomeOf(records: readonly ValueMap[]): CallOutcome {
  if (records.some(isRejection)) return "denied";
  const success = records.map(({ success }) => flagOf(success)).find((flag) => flag !== undefined);
  return success === undefined ? "unknown" : success ? "succeeded" : "failed";
}

/** A call's facts are spread over its span, the span's children, and its decision and result events. */
export function readTool(span: Span, events: readonly ContentEvent[]): DialectReading {
  const stages = span.children.filter(({ name }) => name.startsWith("claude_code.tool."));
  const logged = [lastEvent(events, "tool_decision"), lastEvent(events, "tool_result")].flatMap((event) => event ?? []);
  const records = [...logged, ...stages, span].map(({ attributes }) => attributes);
  const facts: ValueMap = Object.fromEntries(records.flatMap((record) => Object.entries(record)));
  const details = opened(facts.tool_parameters);
  const tool = toolOf(facts, details);
  const outcome = outcomeOf(records);
  const output = events.findLast(({ name }) => name === "tool.output")?.attributes;
  return {
    kind: "tool",
    tool,
    callId: nameOf(facts.tool_use_id),
    ...argumentsOf(facts, details),
    result: contentOf(output?.output ?? (WRITERS.has(tool) ? undefined : output?.content) ?? facts.error),
    outcome: outcome === "unknown" && span.status === "error" ? "failed" : outcome,
    // A file or a command's output may read like an error. An MCP server may really report one that way.
    outcomeIsCertain: outcome === "succeeded" && !tool.startsWith("mcp__"),
  };
}

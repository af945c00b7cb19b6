import type { CallOutcome, Span } from "../../trace/span.js";
import { shown } from "../../util/phrases.js";
import type { Value } from "../../util/value.js";
import type { Dialect, DialectReading } from "../dialect.js";
import { nameOf } from "../payloads/fields.js";

/** For the span of a known MCP tool, under a framework that passes a server's failure on only as the result. */
export function bridgedOutcome(tool: string, result: Value | undefined): DialectReading {
  if (result !== undefined) return { onlyInResult: ["failed"] };
  const outcomeDoubt = `${shown(tool)} is an MCP tool, and only its result, which is not recorded, would show a failure`;
  return { outcome: "unknown", outcomeDoubt };
}

/** What the Python server says of a tool that raised. An app that passes on only the text loses the error flag. */
function serverError(result: Value, _hasSpan: boolean, call: Span): CallOutcome | undefined {
  const named = typeof result === "string" ? /^Error executing tool ([^\s:]+)/.exec(result)?.[1] : undefined;
  // A client may add a prefix to the name. The error of another tool is only quoted, as in a log.
  return named !== undefined && (call.tool?.endsWith(named) || call.remoteTool === named) ? "failed" : undefined;
}

/** OpenTelemetry's conventions for the Model Context Protocol. Only `tools/call` is a tool call. */
export const mcp: Dialect = {
  name: "mcp",
  markers: { result: serverError },
  read({ name, attributes, otelKind, parent }) {
    const method = attributes["mcp.method.name"];
    if (method === undefined) return undefined;
    if (method !== "tools/call") return { summary: true };
    return {
      kind: "tool",
      tool:
        nameOf(attributes["gen_ai.tool.name"] ?? attributes["mcp.tool.name"]) ?? /tools\/call (.+)/s.exec(name)?.[1],
      // A server that is not in its client's trace sees one call of a run, and nothing of what came before it.
      resumes: (otelKind === "server" && parent === null) || undefined,
    };
  },
};

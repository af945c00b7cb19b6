import { shown } from "../../util/phrases.js";
import type { Value } from "../../util/value.js";
import { type Dialect, type DialectReading, resultsStartingWith } from "../dialect.js";
import { nameOf } from "../payloads/fields.js";

/** For the span of a known MCP tool, under a framework that passes a server's failure on only as the result. */
export function bridgedOutcome(tool: string, result: Value | undefined): DialectReading {
  if (result !== undefined) return { onlyInResult: ["failed"] };
  const outcomeDoubt = `${shown(tool)} is an MCP tool, and only its result, which is not recorded, would show a failure`;
  return { outcome: "unknown", outcomeDoubt };
}

/** OpenTelemetry's conventions for the Model Context Protocol. Only `tools/call` is a tool call. */
export const mcp: Dialect = {
  name: "mcp",
  // What the Python server says of a tool that raised. An app that passes on only the text loses the error flag.
  markers: { result: resultsStartingWith({ failed: ["Error executing tool "] }) },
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

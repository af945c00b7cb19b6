// What differs between the coding agents. "No objection" is never `allow`, which would skip the host's own prompt.
import type { RecordRequest } from "../../../../guard/requests.js";
import { field, type Value, type ValueMap } from "../../../../util/value.js";

export type EventKind = "before" | "after" | "failed" | "user";
export type Ending = Omit<NonNullable<RecordRequest["call"]>, "id">;

export interface Host {
  events: Record<string, EventKind>;
  /** The field with the call's id, if the host has one. */
  idField?: string;
  /** An MCP tool's own name. */
  mcpName(name: string, event: ValueMap): string;
  ending(event: ValueMap): Ending;
  noObjection: string;
  deny(reason: string): object;
  /** Absent if the host might run the call without asking. */
  ask?(question: string): object;
  settings: { file: string; matcher: string; timeout: number; failClosed?: object };
}

const permission = (permissionDecision: "deny" | "ask") => (permissionDecisionReason: string) => ({
  hookSpecificOutput: { hookEventName: "PreToolUse", permissionDecision, permissionDecisionReason },
});

const codex: Host = {
  events: { PreToolUse: "before", PostToolUse: "after", UserPromptSubmit: "user" },
  idField: "tool_use_id",
  mcpName: (name) => name.replace(/^mcp__.+?__(?=.)/, ""),
  ending: ({ tool_response }) => ({ result: tool_response }),
  noObjection: "",
  deny: permission("deny"),
  settings: { file: ".codex/hooks.json", matcher: "*", timeout: 30 },
};

const claudeCode: Host = {
  ...codex,
  events: { ...codex.events, PostToolUseFailure: "failed" },
  ending({ tool_response: result }) {
    const isUnfinished = field(result, "interrupted") === true || Boolean(field(result, "backgroundTaskId"));
    return isUnfinished ? { result, outcome: "unknown" } : { result };
  },
  ask: permission("ask"),
  settings: { file: ".claude/settings.json", matcher: "*", timeout: 30, failClosed: { onFailure: "block" } },
};

/** Gemini CLI hands on a result as parts, and puts tags around text that came from outside. */
function geminiContent(content: Value): Value {
  if (typeof content === "string")
    return /^<untrusted_context[^>\n]*>\n(.*)\n<\/untrusted_context>$/s.exec(content)?.[1] ?? content;
  if (!Array.isArray(content)) return content;
  const texts = content.map((part) => field(part, "text"));
  if (!texts.every((text) => typeof text === "string")) return content;
  return texts.map((text) => ({ type: "text", text: geminiContent(text) }));
}

/** Gemini CLI states an exit code or a signal only if the command failed, and after what the command printed. */
const SHELL_FAILED =
  /(?:^|\n)(?:Exit Code: -?[1-9]\d*|Signal: \w+)(?:\n(?:Signal|Background PIDs|Process Group PGID): .*)*\s*$/;
const SHELL_UNFINISHED = /^Command (?:was (?:automatically )?cancelled|moved to background|is running in background)/;

const gemini: Host = {
  events: { BeforeTool: "before", AfterTool: "after", BeforeAgent: "user" },
  mcpName(name, { mcp_context }) {
    // `mcp_server_tool` does not show where the server's name ends.
    const own = field(mcp_context, "tool_name");
    return typeof own === "string" && own ? own : name;
  },
  ending({ tool_name, tool_response }) {
    const result = geminiContent(field(tool_response, "llmContent") ?? null);
    const report = tool_name === "run_shell_command" && typeof result === "string" ? result : "";
    if (SHELL_UNFINISHED.test(report)) return { result, outcome: "unknown" };
    return SHELL_FAILED.test(report) || field(tool_response, "error") ? { result, outcome: "failed" } : { result };
  },
  noObjection: "{}",
  deny: (reason) => ({ decision: "deny", reason }),
  settings: { file: ".gemini/settings.json", matcher: ".*", timeout: 30_000 },
};

export const HOSTS = new Map([
  ["claude-code", claudeCode],
  ["codex", codex],
  ["gemini", gemini],
]);

export const HOST_NAMES = [...HOSTS.keys()];

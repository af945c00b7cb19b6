import type { Coverage, LogRecord, RawSpan, RawTrace } from "../../../trace/raw.js";
import { eventNameOf, NO_PROMPT, recordsOf, SpanBuilder, turnsOf, UNFINISHED } from "../../log-events.js";
import { callIdOf } from "../../payloads/fields.js";
import { buildTurn } from "./build-turn.js";
import { callerOf, isStepEvent, LOG_SCOPE, SPAN_SCOPE } from "./events.js";

const SIDE_TASK: Coverage = {
  holds: "housekeeping",
  why: "it holds only a side task of Claude Code, such as writing a title",
};

const COMMAND: Coverage = { holds: "housekeeping", why: "Claude Code called no model in it, as for a slash command" };

/** A command that the CLI handles itself, such as `/exit`, is recorded as a turn with nothing in it. */
function isLocalCommand(spans: readonly RawSpan[], records: readonly LogRecord[]): boolean {
  if (spans.length > 1 || records.some((record) => eventNameOf(record) !== "user_prompt")) return false;
  const { user_prompt, prompt, command_name } = { ...spans[0]?.attributes, ...records[0]?.attributes };
  if (spans[0]) return spans[0].name === "claude_code.interaction" && /^(?:\/|<REDACTED>$)/.test(String(user_prompt));
  return command_name !== undefined || String(prompt).startsWith("/");
}

const isSideCall = ({ attributes }: RawSpan | LogRecord): boolean => callerOf(attributes) === "side";

/** An event names whichever span was active when it was written, so the ids in its attributes decide. */
function attachToSpans(records: readonly LogRecord[], spans: readonly RawSpan[], builder: SpanBuilder): void {
  const index = (name: string, key: string) => {
    const named = spans.filter((span) => span.name === name);
    const byId = new Map(named.map((span) => [callIdOf(span.attributes[key]), span]));
    byId.delete(undefined);
    return ({ attributes }: LogRecord) => byId.get(callIdOf(attributes[key]));
  };
  const [toolOf, callOf] = [index("claude_code.tool", "tool_use_id"), index("claude_code.llm_request", "request_id")];
  for (const record of records)
    builder.attach(record, (eventNameOf(record).startsWith("tool_") ? toolOf : callOf)(record));
}

export function prepare(raw: RawTrace): RawTrace | undefined {
  if (raw.spans[0]?.scope !== SPAN_SCOPE && !raw.logs.some(({ scope }) => scope === LOG_SCOPE)) return undefined;
  const records = recordsOf(raw.logs, LOG_SCOPE).filter(isStepEvent);
  const recorded = raw.spans.filter(({ scope }) => scope === SPAN_SCOPE);
  const builder = new SpanBuilder(SPAN_SCOPE);
  attachToSpans(records, recorded, builder);
  const turns = recorded.length > 0 ? [] : turnsOf(records, "user_prompt");
  const ended = turns.map((turn) => buildTurn(turn, builder)).at(-1) ?? true;
  const lacksPrompt = turns[0]?.every((record) => eventNameOf(record) !== "user_prompt") && !turns[0].every(isSideCall);
  const isSideTask =
    raw.spans.length > 0
      ? raw.spans.every((span) => span.scope === SPAN_SCOPE && span.parentSpanId === null && isSideCall(span))
      : records.every(isSideCall);
  const housekeeping = isSideTask ? SIDE_TASK : isLocalCommand(raw.spans, records) ? COMMAND : undefined;
  return {
    ...raw,
    spans: [...raw.spans, ...builder.spans],
    logs: builder.readdressed(raw.logs, records, LOG_SCOPE),
    whyIncomplete: raw.whyIncomplete ?? (lacksPrompt ? NO_PROMPT : undefined),
    fromLogs: raw.spans.length === 0,
    coverage: housekeeping ?? (ended ? undefined : UNFINISHED),
  };
}

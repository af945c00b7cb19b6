// The spans that Claude Code would have sent for a turn, built from its log events.
import type { LogRecord, RawSpan } from "../../../trace/raw.js";
import { addTo } from "../../../util/collections.js";
import { eventNameOf, type SpanBuilder } from "../../log-events.js";
import { callIdOf } from "../../payloads/fields.js";
import { callerOf, isRejection } from "./events.js";

const ROOT_KEYS = ["session.id", "user.id", "user.email", "organization.id", "prompt.id"];

/** The earliest version that is known to log `assistant_response` for every reply with text. */
const LOGS_REPLIES_SINCE = "2.1.353";

/** A denied call has only a decision, and a call that is still running has no result yet. */
function buildTools(records: readonly LogRecord[], root: RawSpan, builder: SpanBuilder): RawSpan[] {
  const keyOf = ({ attributes }: LogRecord) =>
    callIdOf(attributes.tool_use_id) ?? `${attributes.tool_name} ${isRejection(attributes)}`;
  const decisions = new Map<string, LogRecord[]>();
  const calls: LogRecord[][] = [];
  for (const record of records) {
    const name = eventNameOf(record);
    if (name === "tool_decision") addTo(decisions, keyOf(record), record);
    if (name === "tool_result") calls.push([record, ...(decisions.get(keyOf(record))?.splice(0, 1) ?? [])]);
  }
  for (const decision of [...decisions.values()].flat()) calls.push([decision]);
  return calls.map((own) => {
    const span = builder.add(own[0] as LogRecord, "claude_code.tool", root);
    for (const record of own) builder.attach(record, span);
    return span;
  });
}

/** Returns the calls, and those among them whose reply had text. */
function buildModelCalls(records: readonly LogRecord[], root: RawSpan, builder: SpanBuilder) {
  const calls: RawSpan[] = [];
  const spoke = new Set<RawSpan | undefined>();
  const latest = new Map<string, RawSpan>();
  for (const record of records) {
    const { attributes } = record;
    const name = eventNameOf(record);
    const key = callIdOf(attributes.request_id) ?? `${attributes.query_source} ${attributes.agent_id}`;
    if (name === "assistant_response") {
      builder.attach(record, latest.get(key));
      spoke.add(latest.get(key));
    } else if (name === "api_request" || name === "api_error") {
      const span = builder.add(record, "claude_code.llm_request", root, { success: name === "api_request" });
      latest.set(key, span);
      calls.push(span);
    }
  }
  return { calls, spoke };
}

const logsReplies = ({ resource }: RawSpan): boolean =>
  String(resource["service.version"] ?? 0).localeCompare(LOGS_REPLIES_SINCE, "en", { numeric: true }) >= 0;

/** Events lack the stop reason. It matters, because a call with invalid arguments leaves no event of its own. */
function addStopReasons(calls: RawSpan[], tools: RawSpan[], spoke: ReadonlySet<RawSpan | undefined>): void {
  const askers = new Set(tools.map(({ attributes }) => callIdOf(attributes.request_id)));
  askers.delete(undefined);
  const loopOf = ({ attributes }: RawSpan) => `${callerOf(attributes)} ${attributes.agent_id}`;
  const lastOfLoop = new Map(calls.map((call) => [loopOf(call), call]));
  for (const call of calls) {
    const { attributes } = call;
    if (attributes.success !== true) continue;
    const isSide = callerOf(attributes) === "side";
    const isSilent = !isSide && logsReplies(call) && !spoke.has(call);
    if (isSilent || askers.has(callIdOf(attributes.request_id))) attributes.stop_reason = "tool_use";
    else if (isSide || lastOfLoop.get(loopOf(call)) === call) attributes.stop_reason = "end_turn";
  }
}

/** Adds the turn's spans. Returns whether the events show that the turn has ended. */
export function buildTurn(records: readonly LogRecord[], builder: SpanBuilder): boolean {
  const root = builder.addRoot(records, "claude_code.interaction", ROOT_KEYS);
  const prompt = records.find((record) => eventNameOf(record) === "user_prompt");
  if (prompt) builder.attach(prompt, root);
  const tools = buildTools(records, root, builder);
  const { calls, spoke } = buildModelCalls(records, root, builder);

  addStopReasons(calls, tools, spoke);

  const main = calls.filter(({ attributes }) => (callerOf(attributes) ?? "main") === "main");
  const last = main.at(-1);
  const later = tools.filter(({ startNs, attributes }) => !attributes.agent_id && startNs > (last?.startNs ?? 0n));
  // In an interactive session, a person who refuses a call ends the turn.
  if (later.some(({ attributes }) => isRejection(attributes) && String(attributes.source).startsWith("user_")))
    return true;
  return last !== undefined && later.length === 0 && last.attributes.stop_reason !== "tool_use";
}

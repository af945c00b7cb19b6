// Spans for a Codex session that sent only log events.
import type { Coverage, LogRecord, RawSpan, RawTrace } from "../../../trace/raw.js";
import { NO_PROMPT, type SpanBuilder, turnsOf, UNFINISHED } from "../../log-events.js";
import { callIdOf, numberOf } from "../../payloads/fields.js";
import { type Step, stepOf, TURN_SPAN } from "./events.js";
import { BUILT_TOOL_SPAN } from "./read-tool.js";

const ROOT_KEYS = ["conversation.id", "user.account_id", "user.email"];

const STREAM_EVENTS: Coverage = {
  holds: "housekeeping",
  why: "it holds only Codex's stream events, whose turns are other traces",
};
const SEARCHES: Coverage = {
  holds: "part",
  why: "the trace holds only Codex's web searches, whose turns are other traces (use `scope: conversation`)",
};

/** A request opens a call, retries continue it, and the response event ends it. */
function buildModelCalls(records: readonly LogRecord[], root: RawSpan, builder: SpanBuilder): RawSpan[] {
  const calls: RawSpan[] = [];
  let open: RawSpan | undefined;
  for (const record of records) {
    const step = stepOf(record);
    if (step !== "request" && step !== "response") continue;
    if (!open || (step === "request" && !numberOf(record.attributes.attempt))) {
      // A failed stream is reported twice.
      if (step === "response" && record.attributes.input_token_count === undefined) continue;
      open = builder.add(record, "codex.sampling", root);
      calls.push(open);
    }
    delete open.attributes["error.message"];
    Object.assign(open.attributes, record.attributes);
    open.endNs = record.timeNs;
    if (step === "response") open = undefined;
  }
  return calls;
}

const buildSearches = (records: readonly LogRecord[], root: RawSpan, builder: SpanBuilder): RawSpan[] =>
  records
    .filter((record) => stepOf(record) === "search")
    .map((record) => builder.add(record, BUILT_TOOL_SPAN, root, { tool_name: "web_search", success: true }));

function buildTools(records: readonly LogRecord[], root: RawSpan, builder: SpanBuilder): RawSpan[] {
  const tools: RawSpan[] = [];
  const decisions = new Map<string, LogRecord>();
  for (const record of records) {
    const key = callIdOf(record.attributes.call_id) ?? String(record.attributes.tool_name);
    if (stepOf(record) === "decision") decisions.set(key, record);
    if (stepOf(record) !== "result") continue;
    tools.push(
      builder.add(record, BUILT_TOOL_SPAN, root, { decision: decisions.get(key)?.attributes.decision ?? null }),
    );
    decisions.delete(key);
  }
  for (const decision of decisions.values()) tools.push(builder.add(decision, BUILT_TOOL_SPAN, root));
  return tools;
}

/** Adds a turn's spans, and returns whether the turn has ended. */
function buildTurn(records: readonly LogRecord[], builder: SpanBuilder): boolean {
  const root = builder.addRoot(records, TURN_SPAN, ROOT_KEYS);
  for (const record of records) if (stepOf(record) === "prompt") builder.attach(record, root);
  const last = buildModelCalls(records, root, builder).at(-1);
  buildSearches(records, root, builder);
  const later = buildTools(records, root, builder).filter(({ endNs }) => endNs > (last?.startNs ?? 0n));
  if (later.length > 0) return later.some(({ attributes }) => attributes.decision === "abort");
  return (last?.attributes.input_token_count ?? last?.attributes["error.message"]) !== undefined;
}

export function buildSession(
  records: readonly LogRecord[],
  builder: SpanBuilder,
): Pick<RawTrace, "coverage" | "whyIncomplete"> {
  const has = (turn: readonly LogRecord[], ...steps: (Step | undefined)[]) =>
    turn.some((one) => steps.includes(stepOf(one)));
  // A request before the first prompt only warms up the connection.
  const turns = turnsOf(records, "codex.user_prompt").filter((turn) => has(turn, "prompt", "decision", "result"));
  if (turns.length === 0) {
    // With a trace exporter, only the stream's events lack a trace id. The spans already count their tokens.
    const searches = buildSearches(records, builder.addRoot(records, "codex.stream_events", ROOT_KEYS), builder);
    return { coverage: searches.length > 0 ? SEARCHES : STREAM_EVENTS };
  }
  const ended = turns.map((turn) => buildTurn(turn, builder)).at(-1);
  return {
    coverage: ended ? undefined : UNFINISHED,
    whyIncomplete: turns.every((turn) => has(turn, "prompt")) ? undefined : NO_PROMPT,
  };
}

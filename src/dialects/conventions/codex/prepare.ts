import type { Coverage, LogRecord, RawSpan, RawTrace } from "../../../trace/raw.js";
import { overlaid } from "../../../util/value.js";
import { eventNameOf, recordsOf, SpanBuilder } from "../../log-events.js";
import { callIdOf } from "../../payloads/fields.js";
import { buildSession } from "./build-session.js";
import { isCodexSpan, LOG_SCOPE, SAMPLING_SPANS, stepOf, TURN_SPAN } from "./events.js";
import { resultEventOf } from "./read-tool.js";

const HOUSEKEEPING: Coverage = { holds: "housekeeping", why: "it holds only Codex's own housekeeping, and no turn" };

const isPartOfTurn = (span: RawSpan): boolean =>
  span.name === TURN_SPAN ||
  SAMPLING_SPANS.includes(span.name) ||
  span.events.some((event) => /^codex\.(?:user_prompt|tool_)/.test(eventNameOf(event)));

/** The prompt and a decision are logged under whichever function was running. */
function attachToSpans(records: readonly LogRecord[], spans: readonly RawSpan[], builder: SpanBuilder): void {
  const turns = spans.filter(({ name }) => name === TURN_SPAN);
  const tools = new Map(spans.map((span) => [callIdOf(resultEventOf(span)?.attributes.call_id), span]));
  tools.delete(undefined);
  const asked = new Set<RawSpan | undefined>();
  for (const record of records) {
    const { timeNs, attributes } = record;
    if (stepOf(record) !== "prompt") {
      builder.attach(record, tools.get(callIdOf(attributes.call_id)));
      continue;
    }
    const turn = turns.find(({ startNs, endNs }) => startNs <= timeNs && timeNs <= endNs);
    // What the user adds in the middle of a turn does not replace the request.
    if (!asked.has(turn)) builder.attach(record, turn);
    asked.add(turn);
  }
}

/** Older versions write the conversation's id only in events. */
function withConversation(spans: RawSpan[]): RawSpan[] {
  const key = "conversation.id";
  if (spans.some(({ attributes }) => attributes[key] !== undefined)) return spans;
  return spans.map((span) => {
    const id = span.events.find(({ attributes }) => attributes[key] !== undefined)?.attributes[key];
    return id === undefined ? span : { ...span, attributes: overlaid(span.attributes, { [key]: id }) };
  });
}

export function prepare(raw: RawTrace): RawTrace | undefined {
  const [first] = raw.spans;
  if (!(first && isCodexSpan(first)) && !raw.logs.some(({ scope }) => scope === LOG_SCOPE)) return undefined;
  const records = recordsOf(raw.logs, LOG_SCOPE).filter(stepOf);
  const builder = new SpanBuilder(LOG_SCOPE);
  const logs = () => builder.readdressed(raw.logs, records, LOG_SCOPE);
  if (raw.spans.some(isCodexSpan)) {
    attachToSpans(records, raw.spans, builder);
    // An app of the user's may have a name that begins like Codex's. Rust's `tracing` gives every span `busy_ns`.
    const isIdle = raw.spans.every((span) => span.attributes.busy_ns !== undefined && !isPartOfTurn(span));
    return { ...raw, spans: withConversation(raw.spans), logs: logs(), coverage: isIdle ? HOUSEKEEPING : undefined };
  }
  if (records.length === 0) return undefined;
  const { coverage, whyIncomplete } = buildSession(records, builder);
  return {
    ...raw,
    spans: [...raw.spans, ...builder.spans],
    logs: logs(),
    fromLogs: !first,
    coverage: first ? undefined : coverage,
    whyIncomplete: raw.whyIncomplete ?? whyIncomplete,
  };
}

import type { Span } from "../../../trace/span.js";
import { REDACTED, type ValueMap } from "../../../util/value.js";
import type { ContentEvent, Dialect, DialectReading } from "../../dialect.js";
import { lastEvent } from "../../log-events.js";
import { nameOf } from "../../payloads/fields.js";
import { genAiUsage, usageOf } from "../../payloads/usage.js";
import { isCodexSpan, LOG_SCOPE, SAMPLING_SPANS, TURN_SPAN, traceKey } from "./events.js";
import { prepare } from "./prepare.js";
import { isToolSpan, readTool } from "./read-tool.js";

const isSampling = ({ name }: Span): boolean => SAMPLING_SPANS.includes(name);

const usageIn = (attributes: ValueMap) =>
  genAiUsage(attributes) ?? usageOf(attributes.input_token_count, attributes.output_token_count);

/** Deep enough for the spans between a request and its stream. */
const MAX_LEVELS = 8;

/** The innermost sampling span is the call. A response outside any, as for a summary, stands for its own call. */
function isModelCall(span: Span): boolean {
  if (isSampling(span))
    return (
      !span.children.some(isSampling) &&
      (!span.parent || !isSampling(span.parent) || span.parent.children.find(isSampling) === span)
    );
  if (span.name !== "handle_responses" || !usageIn(span.attributes)) return false;
  let above = span.parent;
  for (let level = 0; above && level < MAX_LEVELS; level++, above = above.parent) if (isSampling(above)) return false;
  return true;
}

function readModelCall(span: Span): DialectReading {
  // `codex.sampling` only times the call. The stream and the tools that it asks for are under the span around it.
  const own = [span.parent && isSampling(span.parent) ? span.parent : span];
  for (const step of own)
    for (const child of step.children) if (!isToolSpan(child) && !isSampling(child)) own.push(child);
  const records = own.flatMap((step) => [step, ...step.events]).map(({ attributes }) => attributes);
  const usage = records.map(usageIn).findLast(Boolean);
  return {
    kind: "llm",
    model: nameOf(records.find(({ model }) => model)?.model),
    usage,
    // Codex records every call that a reply asks for, even one to an unknown tool, so a reply hides none.
    finishReason: usage && "completed",
    outcome: !usage && records.some((record) => record["error.message"]) ? "failed" : undefined,
  };
}

function readTurn(content: ValueMap[string] | undefined, isTurn: boolean): DialectReading {
  const isRecorded = typeof content === "string" && content !== REDACTED;
  return { kind: "agent", agent: "codex", isTurn, prompt: isRecorded ? [{ role: "user", content }] : undefined };
}

function read(span: Span, events: readonly ContentEvent[]): DialectReading | undefined {
  if (!isCodexSpan(span)) return undefined;
  const prompt = lastEvent(events, "codex.user_prompt")?.attributes.prompt;
  if (span.name === TURN_SPAN || prompt !== undefined) return readTurn(prompt, span.parentSpanId === null);
  if (isToolSpan(span)) return readTool(span, events);
  // The rest are Codex's own functions. Some repeat a call's tool name or tokens.
  return isModelCall(span) ? readModelCall(span) : { summary: true };
}

/** OpenAI's Codex CLI. */
export const codex: Dialect = {
  name: "codex",
  markers: {
    injected: ["environment_context", "user_instructions", "turn_aborted"].map((tag) => ({
      opens: `<${tag}>`,
      closes: `</${tag}>`,
      from: "framework",
      onlyWith: isCodexSpan,
    })),
  },
  logEvents: { scope: LOG_SCOPE, traceKey },
  prepare,
  read,
};

import { isBefore } from "../trace/order.js";
import { perTrace } from "../trace/per-trace.js";
import {
  durationOf,
  hasFailed,
  type Message,
  type RetrievedDocument,
  type Span,
  secondsBetween,
} from "../trace/span.js";
import { stepsUnder } from "../trace/subtrees.js";
import type { Trace, Variables } from "../trace/trace.js";
import { asText, type Value } from "../util/value.js";
import { callsIn } from "./messages/read.js";
import { answerText, replyText, requestText } from "./payloads/text.js";
import type { RequestAndAnswer } from "./steps/answer.js";
import { conversationIdOf, userIdOf } from "./steps/ids.js";
import { retrievedDocuments } from "./steps/retrieval.js";
import { totalUsage } from "./steps/usage.js";

const EXPECTED_OUTPUT = "spanjudge.expected_output";

const textsOf = (documents: readonly RetrievedDocument[]): string[] =>
  documents.map(({ content }) => content).filter((content) => content !== undefined);

const messagesOf = (span: Span): Message[] => [...(span.inputMessages ?? []), ...(span.outputMessages ?? [])];

const callsAmong = (steps: readonly Span[]): Pick<Variables, "tool_calls" | "llm_calls" | "usage"> => ({
  tool_calls: steps
    .filter((step) => step.kind === "tool")
    .map((step) => ({
      name: step.tool ?? step.name,
      arguments: step.arguments ?? null,
      result: step.result ?? null,
      failed: hasFailed(step),
      outcome: step.outcome,
      span_id: step.spanId,
    })),
  llm_calls: steps
    .filter((step) => step.kind === "llm")
    .map((step) => ({ model: step.model ?? null, usage: step.usage ?? null, span_id: step.spanId })),
  usage: totalUsage(steps),
});

/** The conversation as the answering call saw it, or else as much of it as is known. */
function conversation(steps: readonly Span[], { input, output, answeringCall }: RequestAndAnswer): Message[] {
  const holder = answeringCall?.inputMessages
    ? answeringCall
    : (steps.findLast((step) => step.kind === "llm" && step.inputMessages) ?? steps.find((step) => step.inputMessages));
  const messages = holder ? messagesOf(holder) : [];
  if (!holder && input !== undefined) messages.push({ role: "user", content: input });
  const last = messages.at(-1);
  if (output !== undefined && (last?.role !== "assistant" || last.tool_calls))
    messages.push({ role: "assistant", content: output });
  return messages;
}

export function traceVariables(spans: readonly Span[], steps: readonly Span[], exchange: RequestAndAnswer): Variables {
  const documents = retrievedDocuments(steps);
  const startNs = spans[0]?.startNs ?? 0n;
  const endNs = spans.reduce((latest, span) => (span.endNs > latest ? span.endNs : latest), startNs);
  const { tool_calls, llm_calls, usage } = callsAmong(steps);
  return {
    input: exchange.input ?? null,
    output: exchange.output ?? null,
    context: textsOf(documents),
    documents,
    tool_calls,
    llm_calls,
    messages: conversation(steps, exchange),
    usage,
    duration: secondsBetween(startNs, endNs),
    conversation_id: conversationIdOf(spans),
    user_id: userIdOf(spans),
    expected_output:
      spans.find((span) => span.attributes[EXPECTED_OUTPUT] !== undefined)?.attributes[EXPECTED_OUTPUT] ?? null,
  };
}

/** The steps that variables are made of, picked once for all the spans of a trace. */
const sourcesOf = perTrace(({ steps }) => ({
  calls: steps.filter((step) => step.kind === "tool" || step.kind === "llm" || step.documents || step.usage),
  retrievals: steps.filter((step) => step.documents),
}));

const textOf = (value: Value | undefined): string | null => (value === undefined ? null : asText(value));

function ownText(span: Span, subtree: readonly Span[]): Pick<Variables, "input" | "output"> {
  if (span.kind === "tool") return { input: textOf(span.arguments), output: textOf(span.result) };
  if (span.kind === "llm") {
    const asked = callsIn(span.outputMessages);
    return {
      input: requestText(span) ?? null,
      output: asked.length > 0 ? replyText(span) || asText(asked) : (replyText(span) ?? null),
    };
  }
  // An agent that records nothing itself was asked, and answered, through its model calls.
  const calls = span.kind === "agent" ? subtree.filter((step) => step.kind === "llm") : [];
  const [first] = calls;
  const last = calls.at(-1);
  const found = span.documents && textsOf(span.documents);
  return {
    input: requestText(span) ?? textOf(span.input) ?? (first && requestText(first)) ?? null,
    output:
      found && (found.length > 0 || span.documents?.length === 0)
        ? found.join("\n\n")
        : (answerText(span) ?? textOf(span.output) ?? (last && answerText(last)) ?? null),
  };
}

/** The variables of one span, for a rule's `each`: its own input and output, and the calls under it. */
export function spanVariables(trace: Trace, span: Span): Variables {
  const { calls, retrievals } = sourcesOf(trace);
  const subtree = stepsUnder(trace, span, calls);
  const retrieves = subtree.some((step) => step.documents || step.retrieves) || span.kind === "retriever";
  const documents = retrievedDocuments(
    retrieves && span.kind !== "llm"
      ? subtree
      : retrievals.filter((step) => isBefore(step, span, trace.clockToleranceNs)),
  );
  return {
    ...trace.variables,
    ...ownText(span, subtree),
    ...callsAmong(subtree),
    context: textsOf(documents),
    documents,
    messages: messagesOf(span),
    duration: durationOf(span),
    expected_output: span.attributes[EXPECTED_OUTPUT] ?? trace.variables.expected_output,
  };
}

import type { Message, RetrievedDocument, Span } from "../trace/span.js";
import { isCutShort } from "../util/json.js";
import { asText, field, isMap, overlaid, type Value } from "../util/value.js";
import { firstGeneration } from "./messages/langchain.js";
import type { Prompts } from "./messages/prompts.js";
import { messagesOf, readMessages } from "./messages/read.js";
import { readDocuments } from "./payloads/documents.js";
import { callIdOf, firstField, nameOf, opened } from "./payloads/fields.js";
import { generatedText } from "./payloads/text.js";
import { toolArguments, toolResult, withoutCallRecord } from "./payloads/tool.js";
import { readUsage } from "./payloads/usage.js";
import type { SpanReading } from "./read-span.js";

/** What the trace-level steps need to know of a span, and users do not see. */
export interface SpanHints {
  dialect: string;
  callId: string | undefined;
  responseId: string | undefined;
  stoppedForTools: boolean;
  /** A limit took both the reply and the reason for stopping. */
  replyLost: boolean;
  /** The tool's name is only the span's. */
  namedBySpan: boolean;
  /** The prompt, even where content capture left only its calls and ids. */
  history: Message[] | undefined;
}

export type HintsOf = (span: Span) => SpanHints;

export const noHints = (dialect = ""): SpanHints => ({
  dialect,
  callId: undefined,
  responseId: undefined,
  stoppedForTools: false,
  replyLost: false,
  namedBySpan: false,
  history: undefined,
});

const showsFailure = (span: Span): boolean =>
  span.status === "error" ||
  Boolean(span.attributes["error.type"]) ||
  span.events.some(({ name }) => name === "exception");

const content = (value: Value | undefined): Value | undefined =>
  value === undefined ? undefined : withoutCallRecord(value);

/** Sets all of a span's meaning, so that it may run again with a user's mapping. */
export function applyReading(span: Span, reading: SpanReading, prompts: Prompts): SpanHints {
  const { kind } = reading;
  const hints = noHints(reading.dialect);
  span.kind = kind;
  span.failed = reading.failed ?? showsFailure(span);
  span.agent = kind === "agent" ? (reading.agent ?? span.name) : undefined;
  span.model =
    kind === "llm" || kind === "embedding" || kind === "reranker" || kind === "agent" ? reading.model : undefined;
  span.usage = reading.summary ? undefined : reading.usage;
  span.tool = span.arguments = span.result = span.documents = span.inputMessages = span.outputMessages = undefined;
  if (kind === "tool") {
    readTool(span, reading, hints);
    return hints;
  }
  const prompt = kind === "llm" ? prompts.read(reading.input) : undefined;
  span.input = prompt?.list ?? content(reading.input);
  span.output = content(reading.output);
  if (kind === "llm" || kind === "agent") readConversation(span, reading, hints, prompt?.messages);
  if (kind === "llm") readResponse(span, reading, hints);
  if (kind === "retriever" || kind === "reranker") span.documents = documentsOf(span, reading);
  if (span.input === undefined) span.input = span.inputMessages ?? (kind === "llm" ? undefined : reading.prompt);
  if (span.output === undefined) span.output = span.outputMessages ?? (kind === "llm" ? undefined : reading.reply);
  return hints;
}

/** Some conventions record a tool span's content as the messages that carried it. */
const carried = (value: Value | undefined): Message | undefined =>
  Array.isArray(value) && field(value[0], "parts") !== undefined ? readMessages(value, "tool")?.at(-1) : undefined;

function readTool(span: Span, reading: SpanReading, hints: SpanHints): void {
  span.tool = reading.tool ?? span.name;
  hints.namedBySpan = reading.tool === undefined;
  const given = opened(reading.arguments ?? reading.input);
  const returned = opened(reading.result === undefined ? reading.output : reading.result);
  const request = reading.arguments === undefined ? carried(firstCall(given)) : undefined;
  const answer = reading.result === undefined ? carried(returned) : undefined;
  const args = request ? (request.tool_calls?.[0]?.arguments ?? request.content) : given;
  const result = returned === undefined ? undefined : toolResult(answer?.content ?? returned);
  span.input = span.arguments = args === undefined ? undefined : toolArguments(args);
  span.output = span.result = result?.value;
  span.failed = reading.failed ?? (span.failed || result?.failed === true || answer?.failed === true);
  hints.callId = callIdOf(reading.callId ?? result?.callId ?? field(field(given, "kwargs"), "tool_call_id"));
}

/** Strands files the call under the role `tool`, where it would be read as a result. */
const firstCall = (given: Value | undefined): Value | undefined =>
  Array.isArray(given) && isMap(given[0]) ? [overlaid(given[0], { role: "assistant" })] : undefined;

const weight = (messages: Message[]): number =>
  messages.reduce((sum, message) => sum + (message.content === "" ? 0 : 1) + (message.tool_calls?.length ?? 0), 0);

/** Of two records of the same messages, the one that lost less; the first where they are equal. */
export const fuller = (a: Message[] | undefined, b: Message[] | undefined): Message[] | undefined =>
  a && b ? (weight(b) > weight(a) ? b : a) : (a ?? b);

function readConversation(span: Span, reading: SpanReading, hints: SpanHints, given: Message[] | undefined): void {
  const { input, output } = span;
  let prompt = fuller(given ?? readMessages(input, "user"), readMessages(opened(reading.prompt), "user"));
  let reply = fuller(readMessages(output, "assistant"), readMessages(opened(reading.reply), "assistant"));
  if (span.kind === "llm") {
    if (typeof input === "string" && !isCutShort(input)) prompt ??= messagesOf("user", input);
    if (output !== undefined && output !== null && !isCutShort(output) && !isEmptyResponse(output)) {
      reply ??= messagesOf("assistant", firstField(output, ["text", "completion", "content"]) ?? output);
    }
  }
  hints.history = prompt;
  span.outputMessages = reply?.length ? reply : undefined;
  if (!prompt?.some((message) => message.content !== "")) return;
  const instructions = opened(reading.instructions);
  span.inputMessages = instructions === undefined ? prompt : withInstructions(instructions, prompt);
}

/** Instructions are given apart from the history, which may have system messages of its own or repeat them. */
function withInstructions(instructions: Value, prompt: Message[]): Message[] {
  const apart = messagesOf("system", instructions);
  if (prompt[0]?.role !== "system") return [...apart, ...prompt];
  const squeezed = (messages: Message[]) => messages.map(({ content }) => content.replace(/\s+/g, "")).join("");
  const repeated = squeezed(prompt.filter(({ role }) => role === "system")).includes(squeezed(apart));
  return repeated || isCutShort(instructions) ? prompt : [...apart, ...prompt];
}

const USAGE_KEYS = ["usage", "usage_metadata", "usageMetadata", "token_usage"];
const FINISH_KEYS = ["finish_reason", "finishReason", "stop_reason", "stopReason"];

/** A provider's response in which no message was found, as opposed to structured output. */
const isEmptyResponse = (output: Value): boolean =>
  firstField(output, ["text", "completion", "content"]) === undefined &&
  firstField(output, [...USAGE_KEYS, ...FINISH_KEYS, "choices", "candidates"]) !== undefined;

/** Takes what the attributes leave out from the provider's own request and response. */
function readResponse(span: Span, reading: SpanReading, hints: SpanHints): void {
  const { output } = span;
  const message = field(firstGeneration(output), "message");
  const generated = field(message, "kwargs") ?? message;
  const choices = Array.isArray(output) ? output : field(output, "choices");
  span.model ??= nameOf(field(span.input, "model") ?? field(output, "model"));
  span.usage ??= readUsage(firstField(output, USAGE_KEYS) ?? firstField(generated, USAGE_KEYS));
  const id =
    reading.responseId ??
    nameOf(field(output, "id") ?? field(field(generated, "response_metadata"), "id") ?? field(generated, "id"));
  // LangChain makes an id up where the provider's is unknown.
  hints.responseId = id !== undefined && /^(?:lc_)?run-/.test(id) ? undefined : callIdOf(id);
  const finish = reading.finishReason ?? firstField(Array.isArray(choices) ? choices[0] : output, FINISH_KEYS);
  hints.replyLost = finish === undefined && !span.outputMessages && (span.droppedAttributes > 0 || isCutShort(output));
  hints.stoppedForTools =
    finish === undefined
      ? typeof output === "string" && !span.outputMessages && /"tool_calls?"|"tool_?use"|"function_?call"/i.test(output)
      : /tool|function/i.test(asText(finish));
}

function documentsOf(span: Span, reading: SpanReading): RetrievedDocument[] | undefined {
  const listed = readDocuments(reading.documents);
  const returned = span.failed || generatedText(span) !== undefined ? undefined : readDocuments(span.output);
  if (!listed || !returned) return listed ?? returned;
  if (span.droppedAttributes > 0 && returned.length > listed.length) return returned;
  // The list often lacks the ids, or the text, that the output has.
  return listed.length === returned.length
    ? listed.map((document, index) => overlaid(returned[index] ?? {}, document))
    : listed;
}

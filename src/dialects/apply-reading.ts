import { CALL_OUTCOMES, type Message, mayHaveSucceeded, type RetrievedDocument, type Span } from "../trace/span.js";
import { isCutShort } from "../util/json.js";
import { asText, field, isMap, overlaid, REDACTED, type Value } from "../util/value.js";
import type { SpanReading } from "./dialect.js";
import { newHints, type SpanHints } from "./hints.js";
import { endingOf } from "./markers/exceptions.js";
import { withInjectionsMarked } from "./markers/injected-text.js";
import { withStandardRedactions } from "./markers/redactions.js";
import { firstGeneration } from "./messages/langchain.js";
import type { Prompts } from "./messages/prompts.js";
import { callsIn, messagesOf, readMessages } from "./messages/read.js";
import { readDocuments } from "./payloads/documents.js";
import { callIdOf, firstField, nameOf, opened } from "./payloads/fields.js";
import { previousIdOf } from "./payloads/provider-history.js";
import { generatedText } from "./payloads/text.js";
import { withoutTemplateThinking, withoutThinking } from "./payloads/thinking.js";
import { callIdIn, hasPositionalArguments, toolArguments, toolResult, withoutCallRecord } from "./payloads/tool.js";
import { readUsage } from "./payloads/usage.js";

const OUTCOME_ATTRIBUTE = "spanjudge.outcome";
const CONTENT_FIELDS = [
  "input",
  "output",
  "prompt",
  "reply",
  "instructions",
  "arguments",
  "result",
  "documents",
] as const;

const content = (value: Value | undefined): Value | undefined =>
  value === undefined ? undefined : withoutCallRecord(value);

/** Sets all of a span's meaning, so that it may run again with a user's mapping. */
export function applyReading(span: Span, reading: SpanReading, prompts: Prompts): SpanHints {
  const { kind } = reading;
  const hints = newHints(reading);
  for (const key of CONTENT_FIELDS) if (reading[key] !== undefined) reading[key] = withStandardRedactions(reading[key]);
  const stated = CALL_OUTCOMES.find((outcome) => outcome === span.attributes[OUTCOME_ATTRIBUTE]);
  hints.outcomeStated = stated !== undefined || reading.outcomeIsCertain === true;
  span.detachedResponse = reading.detachedResponse === true;
  span.kind = kind;
  if (reading.truncated) span.droppedAttributes ||= 1;
  const ending = endingOf(span, reading);
  span.outcome = stated ?? ending.outcome;
  span.closed = ending.closed;
  span.outcomeDoubt = span.outcome === "unknown" ? reading.outcomeDoubt : undefined;
  span.callId = undefined;
  span.hidesModelCalls = reading.hidesModelCalls === true && kind === "chain";
  if (reading.endNs !== undefined && reading.endNs >= span.startNs) span.endNs = span.workEndNs = reading.endNs;
  span.runBy = reading.runBy;
  span.remoteTool = kind === "tool" ? reading.remoteTool : undefined;
  span.agent = kind === "agent" ? (reading.agent ?? span.name) : undefined;
  span.model =
    kind === "llm" || kind === "embedding" || kind === "reranker" || kind === "agent" ? reading.model : undefined;
  span.usage = reading.summary ? undefined : reading.usage;
  span.usageDoubt = reading.partialUsage ? "partial" : undefined;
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
  hints.namedBySpan = reading.tool === undefined || reading.handoff === true;
  const given = opened(reading.arguments ?? reading.input);
  const returned = opened(reading.result === undefined ? reading.output : reading.result);
  const request = reading.arguments === undefined ? carried(firstCall(given)) : undefined;
  const answer = reading.result === undefined ? carried(returned) : undefined;
  const args = request ? (request.tool_calls?.[0]?.arguments ?? request.content) : given;
  const result = returned === undefined ? undefined : toolResult(answer?.content ?? returned);
  span.input = span.arguments = args === undefined ? undefined : toolArguments(args, span.tool);
  span.partialArguments = args !== undefined && reading.partialArguments === true;
  span.positionalArguments = span.partialArguments || (args !== undefined && hasPositionalArguments(args, span.tool));
  span.output = span.result = result?.value;
  if ((result?.failed || answer?.failed) && span.outcome === "succeeded" && !hints.outcomeStated)
    span.outcome = "failed";
  span.callId = callIdOf(withStandardRedactions(reading.callId ?? result?.callId ?? callIdIn(given)));
}

/** A call may be recorded under the role `tool`, where it would be read as a result. */
const firstCall = (given: Value | undefined): Value | undefined =>
  Array.isArray(given) && isMap(given[0]) ? [overlaid(given[0], { role: "assistant" })] : undefined;

const weight = (messages: Message[]): number =>
  messages.reduce(
    (sum, message) =>
      sum + (message.content === "" ? 0 : 1) + (message.tool_calls?.length ?? message.attachments?.length ?? 0),
    0,
  );

/** Of two records of the same messages, the one that lost less; the first where they are equal. */
export const fuller = (a: Message[] | undefined, b: Message[] | undefined): Message[] | undefined =>
  a && b ? (weight(b) > weight(a) ? b : a) : (a ?? b);

/** Whether redaction has also hidden which tools were requested, so that the messages show nothing of the calls. */
const isRedactedWhole = (messages: readonly Message[]): boolean =>
  messages.some(({ tool_calls }) => tool_calls?.some(({ name }) => name === REDACTED)) ||
  (messages.length > 0 &&
    messages.every(({ role, content, tool_calls }) => content === REDACTED && role !== "tool" && !tool_calls));

function withoutInlineThinking(message: Message, { kind }: Span): Message {
  const strip = kind === "llm" ? withoutThinking : withoutTemplateThinking;
  const content = message.role === "assistant" ? strip(message.content) : message.content;
  return content === message.content ? message : { ...message, content };
}

function readConversation(span: Span, reading: SpanReading, hints: SpanHints, given: Message[] | undefined): void {
  const { input, output } = span;
  let prompt = fuller(given ?? readMessages(input, "user"), readMessages(opened(reading.prompt), "user"));
  let reply = fuller(readMessages(output, "assistant"), readMessages(opened(reading.reply), "assistant"));
  if (span.kind === "llm") {
    if (typeof input === "string" && input !== REDACTED && !isCutShort(input)) prompt ??= messagesOf("user", input);
    if (output !== undefined && output !== null && !isCutShort(output) && !isEmptyResponse(output)) {
      reply ??= messagesOf("assistant", firstField(output, ["text", "completion", "content"]) ?? output);
    }
  }
  prompt &&= withInjectionsMarked(prompt, span);
  hints.history = prompt && !isRedactedWhole(prompt) ? prompt : undefined;
  hints.replyRead = reply !== undefined && reply.length > 0 && !isRedactedWhole(reply);
  span.outputMessages =
    reply?.length && (hints.replyRead || callsIn(reply).length === 0)
      ? reply.map((message) => withoutInlineThinking(message, span))
      : undefined;
  if (!prompt?.some((message) => message.content !== "" || message.attachments)) return;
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
  // The attributes often leave out cached or thinking tokens that the response reports.
  const reported = readUsage(firstField(output, USAGE_KEYS) ?? firstField(generated, USAGE_KEYS));
  if (reported && reported.total_tokens > (span.usage?.total_tokens ?? -1)) span.usage = reported;
  hints.previousId = reading.previousId === undefined ? previousIdOf(span) : reading.previousId;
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
  hints.finished = finish !== undefined && !hints.stoppedForTools;
  // The Responses and Gemini APIs give the same reason whether or not they ask for a tool.
  const isVague =
    hints.responseId?.startsWith("resp_") || /gemini/i.test(span.model ?? "") || /responses?$/i.test(span.name);
  hints.mayHaveAsked = !hints.replyRead && !hints.stoppedForTools && (!hints.finished || isVague);
}

function documentsOf(span: Span, reading: SpanReading): RetrievedDocument[] | undefined {
  if (span.output === REDACTED && reading.documents === undefined) return undefined;
  const listed = readDocuments(reading.documents);
  const returned =
    !mayHaveSucceeded(span) || generatedText(span) !== undefined ? undefined : readDocuments(span.output);
  if (!listed || !returned) return listed ?? returned;
  if (span.droppedAttributes > 0 && returned.length > listed.length) return returned;
  // The list often lacks the ids, or the text, that the output has.
  return listed.length === returned.length
    ? listed.map((document, index) => overlaid(returned[index] ?? {}, document))
    : listed;
}

import { isFromUser, type Message, type Span } from "../../trace/span.js";
import { isCutShort, unwrapJson } from "../../util/json.js";
import { field, isMap, type Value, valuesEqual } from "../../util/value.js";
import { withInjectionsMarked } from "../markers/injected-text.js";
import { partsText, readMessages } from "../messages/read.js";
import { withoutTemplateThinking } from "./thinking.js";

const REQUEST_KEYS = [
  "input",
  "question",
  "query",
  "user_input",
  "userInput",
  "user_message",
  "userMessage",
  "user_query",
  "user_msg",
  "message",
  "new_message",
  "prompt",
  "task",
  "request",
  "text",
  "inputs",
  "content",
];
const FINAL_KEYS = ["final_answer", "finalAnswer", "final_output", "finalOutput", "answer"];
const ANSWER_KEYS = [
  ...FINAL_KEYS,
  "output",
  "response",
  "reply",
  "result",
  "text",
  "raw",
  "generation",
  "completion",
  "outputs",
  "message",
  "content",
];
const MAX_NESTING = 4;

/** The text of the user's last turn. If that turn holds only attachments, an earlier turn does not stand in for it. */
function lastUserText(messages: readonly Message[] = []): string | undefined {
  let inLastTurn = false;
  for (const message of messages.toReversed()) {
    if (isFromUser(message) && message.content !== "") return message.content;
    if (inLastTurn && message.role !== "user") break;
    inLastTurn ||= isFromUser(message) && message.attachments !== undefined;
  }
  return undefined;
}

/** What the assistant said last, unless it went on to ask for a tool. */
function finalText(messages: readonly Message[] | undefined): string | undefined {
  const last = messages?.at(-1);
  if (last?.role !== "assistant" || last.tool_calls || (last.attachments && last.content === "")) return undefined;
  return last.content;
}

/** All that a model said in one reply. */
export function replyText(call: Span): string | undefined {
  const said = call.outputMessages?.filter((message) => message.role === "assistant");
  if (said?.every(({ content, attachments }) => attachments && content === "") && said.length > 0) return undefined;
  return said
    ?.map((message) => message.content)
    .filter(Boolean)
    .join("\n");
}

function textIn(value: Value | undefined, role: "user" | "assistant", depth: number, span: Span): string | undefined {
  if (typeof value === "string") return value === "" || isCutShort(value) ? undefined : value;
  if (value === undefined || depth > MAX_NESTING) return undefined;
  const messages = readMessages(value, role);
  const spoken = role === "user" ? lastUserText(messages && withInjectionsMarked(messages, span)) : finalText(messages);
  // A graph's state may hold its answer in a field of its own, beside messages that are its working notes.
  const keys = role === "user" ? (spoken ? [] : REQUEST_KEYS) : spoken ? FINAL_KEYS : ANSWER_KEYS;
  if (isMap(value) && (!messages || value.messages !== undefined)) {
    for (const key of keys) {
      const text = textIn(field(value, key), role, depth + 1, span);
      if (text !== undefined) return text;
    }
  }
  if (messages || !Array.isArray(value)) return spoken;
  return value.length === 1 && typeof value[0] === "string"
    ? textIn(value[0], role, depth + 1, span)
    : partsText(value);
}

/** The answer of a retrieval that also generates: it returns one assistant's message in place of documents. */
export const generatedText = ({ output }: Span): string | undefined =>
  isMap(output) ? finalText(readMessages(output, "assistant")) : undefined;

/** The request that a span was given, where its input plainly holds one. */
export const requestText = (span: Span): string | undefined =>
  lastUserText(span.inputMessages) ?? (span.kind === "llm" ? undefined : textIn(span.input, "user", 0, span));

/** The value as an object, if it has a list of chat messages as a graph's state does. */
function asState(value: Value | undefined): Value | undefined {
  const state = typeof value === "string" && value.includes('"messages"') ? unwrapJson(value) : value;
  const messages = field(state, "messages");
  return Array.isArray(messages) && readMessages(messages, "assistant")?.length ? state : undefined;
}

/** The call that gave an answer is among the last steps, and the limit keeps nested agents linear. */
const MAX_STEPS_SEARCHED = 100;

/** The reply in which a model wrote this very object. It is then an answer in JSON, and not a graph's state. */
function replyThatIs(state: Value, span: Span): string | undefined {
  const pending = [span];
  for (let searched = 0; searched < MAX_STEPS_SEARCHED; searched++) {
    const step = pending.pop();
    if (!step) break;
    const reply = step.kind === "llm" ? replyText(step) : undefined;
    if (reply?.includes('"messages"') && valuesEqual(unwrapJson(reply), state)) return reply;
    pending.push(...step.children.slice(-MAX_STEPS_SEARCHED));
  }
  return undefined;
}

/** A graph's whole state may be recorded as the text of one message. */
function answerIn(value: Value | undefined, span: Span): string | undefined {
  const state = asState(value);
  if (state !== undefined) return replyThatIs(state, span) ?? textIn(state, "assistant", 0, span);
  if (typeof value === "string") return value;
  const text = textIn(value, "assistant", 0, span);
  return text === undefined ? undefined : answerIn(text, span);
}

/** The answer that an agent or a chain gave, where its output plainly holds one. */
export function answerText(span: Span): string | undefined {
  const { output } = span;
  const state = asState(output);
  const text =
    (state === undefined ? undefined : replyThatIs(state, span)) ??
    answerIn(finalText(span.outputMessages), span) ??
    answerIn(typeof output === "string" ? textIn(output, "assistant", 0, span) : output, span);
  return text && withoutTemplateThinking(text);
}

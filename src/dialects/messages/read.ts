import type { Message, RequestedCall } from "../../trace/span.js";
import { unwrapJson } from "../../util/json.js";
import { asText, field, isMap, type Value, type ValueMap } from "../../util/value.js";
import { nameOf } from "../payloads/fields.js";
import { unwrapPython } from "../payloads/python.js";
import { anthropic } from "./anthropic.js";
import { attachmentKind, attachmentsBeside, declaredAttachment } from "./attachments.js";
import { bedrock } from "./bedrock.js";
import { gemini } from "./gemini.js";
import { genkit } from "./genkit.js";
import { hostedParts, hostedPartsBeside } from "./hosted.js";
import { langChain } from "./langchain.js";
import { openAiChat, openAiResponses } from "./openai.js";
import { otel } from "./otel.js";
import { callPart, callsBeforeText, type MessagePart, type MessageShape, providerCalls, resultPart } from "./shape.js";
import { vercel } from "./vercel.js";

const SHAPES: MessageShape[] = [
  otel,
  openAiChat,
  openAiResponses,
  anthropic,
  gemini,
  bedrock,
  vercel,
  genkit,
  langChain,
];

type Role = Message["role"];

const ROLES = new Map<string, Role>([
  ["system", "system"],
  ["developer", "system"],
  ["user", "user"],
  ["human", "user"],
  ["assistant", "assistant"],
  ["ai", "assistant"],
  ["model", "assistant"],
  ["chatbot", "assistant"],
  ["tool-call", "assistant"],
  ["tool", "tool"],
  ["function", "tool"],
  ["tool-response", "tool"],
]);

const MAX_ENVELOPES = 8;

const roleOf = (word: Value | undefined): Role | undefined =>
  typeof word === "string" ? (ROLES.get(word) ?? ROLES.get(word.toLowerCase())) : undefined;

function readPart(part: Value): MessagePart | undefined {
  if (!isMap(part)) return typeof part === "string" ? part : undefined;
  for (const shape of SHAPES) {
    const found = shape.part?.(part);
    if (found !== undefined) return found;
  }
  // Azure's agents keep the text one level down.
  const text = field(part.text, "value") ?? part.text;
  if (typeof text === "string") return text;
  const attachment = attachmentKind(part);
  return attachment === undefined ? undefined : { attachment };
}

const isToolPart = (part: MessagePart | undefined): part is { call: RequestedCall } | { result: Message } =>
  typeof part === "object" && part !== null && !("attachment" in part);

/** Whether a list is a message's parts, and not data that happens to be a list. */
const areParts = (list: Value[]): boolean =>
  list.some(
    (item) =>
      isMap(item) &&
      (hostedParts(item) ?? readPart(item)) !== undefined &&
      (item.type !== undefined || Object.keys(item).length === 1),
  );

/** The text of a bare list of parts. */
export const partsText = (list: Value[]): string | undefined =>
  areParts(list) ? messagesOf("user", list).find((message) => message.role === "user")?.content : undefined;

const readSpokenPart = (part: Value): MessagePart | undefined => {
  const found = readPart(part);
  return found === undefined && isMap(part) ? declaredAttachment(part) : found;
};

function readParts(list: Value[], read: typeof readPart): (MessagePart | undefined)[] {
  const parts: (MessagePart | undefined)[] = [];
  for (const item of list) {
    const hosted = hostedParts(item);
    if (hosted) parts.push(...hosted);
    else parts.push(read(item));
  }
  return parts;
}

function partsIn(content: Value | undefined, read = readPart): (MessagePart | undefined)[] {
  if (content === undefined || content === null) return [];
  if (Array.isArray(content)) return readParts(content, read);
  if (typeof content !== "string") return [readPart(content) ?? asText(content)];
  // Attributes and events can hold only text, so a list of parts arrives encoded.
  const list = content.startsWith("[{") ? unwrapPython(unwrapJson(content)) : undefined;
  return Array.isArray(list) && areParts(list) ? readParts(list, read) : [content];
}

function addSpoken(
  role: Role,
  text: string | undefined,
  calls: RequestedCall[] | undefined,
  attachments: string[] | undefined,
  messages: Message[],
): void {
  if (calls) messages.push({ role: "assistant", content: text ?? "", tool_calls: calls });
  else if (attachments) messages.push({ role, content: text ?? "", attachments });
  else if (text !== undefined) messages.push({ role, content: text });
}

/** One message's parts as messages: each tool result becomes one of its own, whatever role carried it. */
function addParts(role: Role, parts: (MessagePart | undefined)[], messages: Message[]): void {
  let text: string | undefined;
  let calls: RequestedCall[] | undefined;
  let attachments: string[] | undefined;
  for (const part of parts) {
    if (part === undefined || part === null) continue;
    if (typeof part === "string") {
      text = text ? `${text}\n${part}` : part;
      if (part !== "") for (const call of calls ?? []) callsBeforeText.add(call);
    } else if ("attachment" in part) {
      attachments ??= [];
      attachments.push(part.attachment);
    } else if ("call" in part) {
      calls ??= [];
      calls.push(part.call);
    } else {
      addSpoken(role, text, calls, attachments, messages);
      text = calls = attachments = undefined;
      messages.push(part.result);
    }
  }
  addSpoken(role, text, calls, attachments, messages);
}

function addToolMessage(message: ValueMap, content: Value | undefined, messages: Message[]): void {
  const parts = partsIn(content);
  if (parts.some((part) => isToolPart(part) && "result" in part)) addParts("tool", parts.filter(isToolPart), messages);
  // A message whose parts are all of other known types, such as an approval, is not a result.
  else if (parts.length === 0 || parts.some((part) => part !== null)) {
    const id =
      message.tool_call_id ?? message.toolCallId ?? field(message.additional_kwargs, "tool_call_id") ?? message.id;
    const texts = parts.filter((part) => typeof part === "string");
    const result = message.parts === undefined ? content : texts.length > 0 ? texts.join("\n") : undefined;
    messages.push(
      resultPart(id, message.name, result ?? undefined, message.status === "error" || message.is_error === true).result,
    );
  }
}

function readCall(call: Value): MessagePart | undefined {
  const part = readPart(call);
  return isToolPart(part) || !isMap(call) ? part : callPart(call.id, call.name, call.arguments);
}

const asList = (value: Value): Value[] => (Array.isArray(value) ? value : [value]);

/** A message's parts and its list of calls. The list repeats the calls among the parts, but may omit the provider's. */
function withListedCalls(parts: (MessagePart | undefined)[], listed: MessagePart[]): (MessagePart | undefined)[] {
  const answered = new Set(
    parts.filter(isToolPart).flatMap((part) => ("result" in part && part.result.tool_call_id) || []),
  );
  const ran = new Set<string>();
  const kept = parts.filter((part) => {
    // Some instrumentations write absent text as "null".
    if (!isToolPart(part) || "result" in part) return part !== "null" && part !== "None";
    const { id } = part.call;
    if (!providerCalls.has(part.call) && !(id && answered.has(id))) return false;
    if (id) ran.add(id);
    return true;
  });
  return [...kept, ...listed.filter((part) => !(isToolPart(part) && "call" in part && ran.has(part.call.id ?? "")))];
}

function addMessage(message: ValueMap, role: Role, messages: Message[]): void {
  const content = message.parts ?? message.content ?? message.blocks ?? message.refusal ?? message.text;
  // Anthropic's results come in user messages, and OpenInference keeps that role.
  if (role === "tool" || (role === "user" && nameOf(message.tool_call_id) !== undefined)) {
    addToolMessage(message, content, messages);
    return;
  }
  const own = partsIn(content, readSpokenPart);
  // LangChain may keep the provider's calls both in the content and beside it.
  const hasHosted = own.some((part) => isToolPart(part) && "result" in part);
  const parts = [...(hasHosted ? [] : hostedPartsBeside(message)), ...own, ...attachmentsBeside(message)];
  const listed =
    message.tool_calls ?? message.toolCalls ?? message.function_call ?? field(message.additional_kwargs, "tool_calls");
  const calls = listed ? asList(unwrapJson(listed)).map(readCall).filter(isToolPart) : [];
  addParts(role, calls.length === 0 ? parts : withListedCalls(parts, calls), messages);
}

/** Adds the messages that a value holds, and returns whether it holds messages at all. */
function collect(value: Value, usual: Role, messages: Message[], depth: number): boolean {
  if (depth > MAX_ENVELOPES) return false;
  if (Array.isArray(value)) {
    const speaker = value.length === 2 && typeof value[1] === "string" ? roleOf(value[0]) : undefined;
    if (speaker) return collect({ role: speaker, content: value[1] ?? null }, usual, messages, depth);
    let found = false;
    for (const item of value) found = collect(unwrapJson(item), usual, messages, depth + 1) || found;
    return found;
  }
  if (!isMap(value)) return false;
  // OpenLLMetry records a model's reasoning as a message of its own.
  if (value.role === "thinking" || value.role === "reasoning") return true;
  const role = roleOf(value.role);
  if (role || Array.isArray(value.parts) || (typeof value.role === "string" && value.content !== undefined)) {
    addMessage(value, role ?? usual, messages);
    return true;
  }
  // The role may be the only key. On its own, `{user: "ann"}` is more likely data.
  const [only = "", ...others] = Object.keys(value);
  if (others.length === 0 && (only === "assistant" || (depth > 0 && ["system", "user", "tool"].includes(only)))) {
    return collect({ role: only, content: value[only] ?? null }, usual, messages, depth);
  }
  const hosted = hostedParts(value);
  if (hosted) {
    addParts("assistant", hosted, messages);
    return true;
  }
  for (const shape of SHAPES) {
    const inner = shape.open?.(value);
    if (inner !== undefined && collect(inner, usual, messages, depth + 1)) return true;
  }
  // The Responses API lists calls and results beside messages.
  const part = (value.call_id ?? value.callId) === undefined ? undefined : readPart(value);
  if (isToolPart(part)) addParts(usual, [part], messages);
  return isToolPart(part);
}

/** The messages in a list, request or response of any known shape; undefined for anything else. */
export function readMessages(value: Value | undefined, usual: Role): Message[] | undefined {
  if (value === undefined) return undefined;
  const messages: Message[] = [];
  return collect(unwrapPython(value), usual, messages, 0) ? messages : undefined;
}

/** Reads a value that is known to be the content of one message. */
export function messagesOf(role: Role, content: Value): Message[] {
  const messages: Message[] = [];
  const parts = partsIn(content);
  const isData = Array.isArray(content) && content.length > 0 && parts.every((part) => part === undefined);
  addParts(role, isData ? [asText(content)] : parts, messages);
  return messages;
}

export function callsIn(messages: readonly Message[] | undefined): RequestedCall[] {
  const calls: RequestedCall[] = [];
  for (const { tool_calls } of messages ?? []) if (tool_calls) for (const call of tool_calls) calls.push(call);
  return calls;
}

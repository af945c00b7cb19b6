import type { Message, RequestedCall } from "../../trace/span.js";
import { unwrapJson } from "../../util/json.js";
import { asText, type Value, type ValueMap } from "../../util/value.js";
import { callIdOf, nameOf } from "../payloads/fields.js";
import { toolResult } from "../payloads/tool.js";
import { attachmentsIn } from "./attachments.js";

/** A piece of a message: text, a requested call, a tool's result or an attachment. Null for any other known piece. */
export type MessagePart = string | { call: RequestedCall } | { result: Message } | { attachment: string } | null;

/** One provider's or framework's way to write messages. Each method returns undefined for what is not its own. */
export interface MessageShape {
  part?(part: ValueMap): MessagePart | undefined;
  /** The messages inside a request, a response or a serialised object. */
  open?(envelope: ValueMap): Value | undefined;
}

export function callPart(id: Value | undefined, name: Value | undefined, args: Value | undefined): MessagePart {
  const tool = nameOf(name);
  if (tool === undefined) return null;
  const callId = callIdOf(id);
  const call: RequestedCall = callId === undefined ? { name: tool } : { id: callId, name: tool };
  if (args !== undefined && args !== null) call.arguments = args === "" ? {} : unwrapJson(args);
  return { call };
}

/** The calls that the model's provider ran itself. */
export const providerCalls = new WeakSet<RequestedCall>();

/** The calls after which the same reply went on with text. */
export const callsBeforeText = new WeakSet<RequestedCall>();

export function providerCallPart(id: Value | undefined, name: Value | undefined, args: Value | undefined): MessagePart {
  const part = callPart(id, name, args);
  if (typeof part === "object" && part !== null && "call" in part) providerCalls.add(part.call);
  return part;
}

/** The tool messages whose result was recorded and is empty. Others without content only lack the record. */
export const emptyResults = new WeakSet<Message>();

export const awaitsResult = ({ role, content }: Message): boolean => role === "tool" && content === "";

export function resultPart(
  id: Value | undefined,
  name: Value | undefined,
  recorded: Value | undefined,
  failed = false,
): { result: Message } {
  // Histories repeat every result, so text is left unparsed until a call needs it.
  const inner = recorded === undefined || typeof recorded === "string" ? undefined : toolResult(recorded);
  const result: Message = { role: "tool", content: asText(inner ? inner.value : (recorded ?? "")) };
  const callId = callIdOf(id);
  const tool = nameOf(name);
  if (callId !== undefined) result.tool_call_id = callId;
  if (tool !== undefined) result.name = tool;
  if (failed || inner?.failed) result.failed = true;
  const attachments = inner && attachmentsIn(inner.value);
  if (attachments) result.attachments = attachments;
  if (result.content === "" && recorded !== undefined) emptyResults.add(result);
  return { result };
}

export const textPart = (text: Value | undefined): MessagePart =>
  text === undefined || text === null ? null : asText(text);

/** A request's messages behind its system prompt, which most providers keep apart. */
export const withSystem = (system: Value | undefined, messages: Value): Value =>
  system === undefined || system === null ? messages : [{ role: "system", content: system }, messages];

/** A request that may give one user message as plain text. */
export const asTurns = (input: Value): Value => (typeof input === "string" ? { role: "user", content: input } : input);

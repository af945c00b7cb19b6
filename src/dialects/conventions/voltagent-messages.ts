// VoltAgent records no reply of its model. The calls and their results are in the message that it saves to memory.
import type { Span } from "../../trace/span.js";
import { field, type Value } from "../../util/value.js";
import { nameOf, opened } from "../payloads/fields.js";

const listOf = (value: Value | undefined): Value[] => (Array.isArray(value) ? value : []);

const DENIED = { type: "execution-denied" };

const toolMessage = (id: Value | undefined, content: Value): Value => ({
  role: "tool",
  tool_call_id: id ?? null,
  content,
});

const partsOf = (messages: readonly Value[]): Value[] =>
  messages.flatMap((message) => listOf(field(message, "content")));

/** A prompt is recorded before the AI SDK turns a refused approval into the call's result, so that result is added. */
export function promptOf(recorded: Value | undefined): Value | undefined {
  const messages = opened(recorded);
  if (!Array.isArray(messages)) return messages;
  const refusals = partsOf(messages.slice(-1)).filter((part) => field(part, "approved") === false);
  if (refusals.length === 0) return messages;
  const refused = new Set(refusals.map((part) => field(part, "approvalId")));
  const results = partsOf(messages)
    .filter((part) => field(part, "type") === "tool-approval-request" && refused.has(field(part, "approvalId")))
    .map((part) => toolMessage(field(part, "toolCallId"), DENIED));
  return [...messages, ...results];
}

/** The message grows with each step and is saved again, so the last copy of each is whole. */
function savedParts(agent: Span): Value[] {
  const latest = new Map<Value | undefined, Value | undefined>();
  for (const { attributes } of agent.children) {
    const message = attributes["memory.operation"] === "write" ? field(opened(attributes.input), "message") : undefined;
    if (field(message, "role") === "assistant") latest.set(field(message, "id"), field(message, "parts"));
  }
  return [...latest.values()].flatMap(listOf);
}

function resultOf(part: Value): Value | undefined {
  const state = field(part, "state");
  if (state === "output-denied") return DENIED;
  return state === "output-error"
    ? { type: "error-text", value: field(part, "errorText") ?? "" }
    : field(part, "output");
}

function messagesOf(part: Value): Value[] {
  const type = nameOf(field(part, "type"));
  if (type === "text") return [{ role: "assistant", content: field(part, "text") ?? "" }];
  const id = field(part, "toolCallId");
  if (id === undefined) return [];
  const name = field(part, "toolName") ?? type?.replace(/^tool-/, "") ?? null;
  const asked = { role: "assistant", tool_calls: [{ id, name, arguments: field(part, "input") ?? null }] };
  const result = resultOf(part);
  return result === undefined ? [asked] : [asked, toolMessage(id, result)];
}

/** The run's first prompt, which the agent's span and the model's span both have. */
function firstPrompt(agent: Span, loop: Span): Value[] | undefined {
  return [agent.attributes["agent.messages"], loop.attributes["llm.messages"]].map(opened).find(Array.isArray);
}

/** Whether content was removed, as opposed to an agent without memory, which never records its replies. */
export const isContentHidden = (agent: Span, loop: Span): boolean => firstPrompt(agent, loop) === undefined;

/** What the model said and asked for in this run. A resumed run saves the parts of the earlier run again. */
export function repliesOf(agent: Span, loop: Span): Value[] | undefined {
  const earlier = partsOf(firstPrompt(agent, loop) ?? []);
  const earlierIds = new Set(earlier.flatMap((part) => field(part, "toolCallId") ?? []));
  const parts = savedParts(agent);
  const from = parts.findLastIndex((part) => earlierIds.has(field(part, "toolCallId") ?? null)) + 1;
  const messages = parts.slice(from).flatMap(messagesOf);
  return messages.length > 0 ? messages : undefined;
}

// What a judge needs to know about a chat turn, beyond the text of its request and its response.
import { isFromUser, type Message } from "../../trace/span.js";
import type { CheckContext } from "../evaluator.js";
import type { Evidence } from "./untrusted-text.js";

const HISTORY =
  "The conversation before the request, one message a line. Use it to understand the request and the response, " +
  "and do not judge it";
const HISTORY_NOT_RECORDED =
  "The system also saw earlier turns of the conversation that were not recorded. Do not count it as a fault that " +
  "the request or the response refers to them.";

interface Turn {
  /** The messages before the request, without the system prompt. */
  history: Message[];
  /** The kinds of attachment in the user's messages, and in the response. */
  received: string[];
  sent: string[];
}

/** One JSON line per message. It has no call ids, so that equal runs produce equal prompts. */
export const asLines = (messages: readonly Message[]): string =>
  messages
    .map(({ role, name, content, attachments, tool_calls, failed }) =>
      JSON.stringify({
        role,
        name,
        content,
        attachments,
        failed,
        calls: tool_calls?.map(({ id: _, ...call }) => call),
      }),
    )
    .join("\n");

/**
 * The messages before the request, if this prompt ends with that request. An app may wrap it in a template, or follow
 * it with more user messages, such as retrieved text.
 */
function historyIn(prompt: readonly Message[], request: string): Message[] {
  const last = prompt.findLastIndex((message) => isFromUser(message) && message.content !== "");
  const at = prompt.findLastIndex((message) => isFromUser(message) && message.content.includes(request));
  if (at < 0 || prompt.slice(at, last).some(({ role }) => role === "assistant")) return [];
  const earlier = prompt.slice(0, at).filter(({ role }) => role !== "system");
  return earlier.some((message) => message.role === "assistant" || isFromUser(message)) ? earlier : [];
}

const kindsIn = (messages: readonly Message[]): string[] => [
  ...new Set(messages.flatMap(({ attachments = [] }) => attachments)),
];

export function turnOf({ trace, span, variables: { input } }: CheckContext): Turn {
  // The answering call may be a sub-agent's, and then only the first prompt has the history.
  const prompts = span ? [span.inputMessages ?? []] : [trace.variables.messages, trace.past.messages];
  const histories =
    typeof input === "string" && input.trim() !== "" ? prompts.map((one) => historyIn(one, input.trim())) : [];
  const reply = span ? (span.outputMessages ?? []) : trace.variables.messages.slice(-1);
  return {
    history: histories.find(({ length }) => length > 0) ?? [],
    received: kindsIn(prompts.flat().filter(({ role }) => role === "user")),
    sent: kindsIn(reply.filter(({ role }) => role === "assistant")),
  };
}

/** The earlier turns, without which a request such as "Yes" means nothing. */
export function historySections(context: CheckContext, evidence: Evidence): string[] {
  const { history } = turnOf(context);
  return [
    ...(history.length > 0 ? [`${HISTORY}:\n${evidence.fence("history", asLines(history))}`] : []),
    ...(context.trace.past.keptByProvider === "stated" ? [HISTORY_NOT_RECORDED] : []),
  ];
}

/** The kinds are our own words, such as `image`, so they need no fence. */
export function attachmentNotices(context: CheckContext): string[] {
  const { received, sent } = turnOf(context);
  const facts = [
    ...(received.length > 0 ? [`The user sent an attachment (${received.join(", ")}).`] : []),
    ...(sent.length > 0 ? [`The response has an attachment (${sent.join(", ")}).`] : []),
  ];
  const advice = "You cannot see attachments. Do not guess what they hold, and do not count their absence as a fault.";
  return facts.length > 0 ? [[...facts, advice].join(" ")] : [];
}

/** Both kinds of section, for a judge that grades documents against the request. */
export const backgroundOf =
  (context: CheckContext) =>
  (evidence: Evidence): string[] => [...historySections(context, evidence), ...attachmentNotices(context)];

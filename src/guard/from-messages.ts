import { isGuardRefusal } from "../dialects/frameworks/spanjudge-guard.js";
import { readMessages } from "../dialects/messages/read.js";
import type { ResultPatterns } from "../trace/normalize-options.js";
import type { Message } from "../trace/span.js";
import { addTo } from "../util/collections.js";
import { InputError } from "../util/errors.js";
import { field, type Value, valuesEqual } from "../util/value.js";
import type { CallEntry, Entry, History } from "./history.js";
import { readResult } from "./results.js";

/** A message that is not understood could be a call that a rule counts, so it is an error and never left out. */
function messagesIn(given: readonly Value[]): Message[] {
  return given.flatMap((item, index) => {
    const messages = readMessages([item], "user") ?? (isThought(item) ? [] : undefined);
    if (messages) return messages;
    throw new InputError(
      "invalid",
      `messages[${index}] is in no known message shape. Send the messages as your framework or the model's API has them, such as {"role": "user", "content": "Hello"}.`,
    );
  });
}

const isThought = (item: Value): boolean => field(item, "type") === "reasoning";

/**
 * The history that messages show before a call. The calls that its own reply asked for before it count as running, and
 * the later ones do not count. A call that a guard refused never ran, and is left out.
 */
export function historyOfMessages(
  given: readonly Value[],
  proposed: { id?: string; name: string; arguments?: Value },
  patterns: ResultPatterns | undefined,
): History {
  const entries: Entry[] = [];
  const refused = new Set<Entry>();
  const waiting = new Set<CallEntry>();
  const byId = new Map<string, CallEntry[]>();
  let reply: CallEntry[] = [];
  let previousRole: Message["role"] | undefined;
  for (const { role, content, tool_calls = [], tool_call_id, name, failed, from, attachments } of messagesIn(given)) {
    // Some APIs give each call of a reply a message of its own.
    if (role === "user" || (role === "assistant" && previousRole !== role)) reply = [];
    previousRole = role;
    if (role === "user") entries.push({ type: "user", seq: entries.length + 1, text: content, from, attachments });
    for (const { id = "", ...request } of tool_calls) {
      const call: CallEntry = { type: "call", seq: entries.length + 1, id, ...request, state: "unknown" };
      entries.push(call);
      reply.push(call);
      waiting.add(call);
      addTo(byId, id, call);
    }
    if (role !== "tool") continue;
    const fits = (one: CallEntry) => waiting.has(one) && (name === undefined || one.name === name);
    const known = tool_call_id ? byId.get(tool_call_id) : undefined;
    const call = known
      ? (reply.find((one) => one.id === tool_call_id && waiting.has(one)) ?? known.findLast((one) => waiting.has(one)))
      : reply.find(fits);
    if (!call) continue;
    waiting.delete(call);
    Object.assign(call, readResult(call.name, content, failed ?? false, patterns));
    if (isGuardRefusal(call.result)) refused.add(call);
  }

  const open = reply.filter((call) => waiting.has(call));
  const isAlike = (call: CallEntry) =>
    call.name === proposed.name && valuesEqual(call.arguments ?? {}, proposed.arguments ?? {});
  const own = open.find((call) => call.id === proposed.id) ?? open.findLast(isAlike);
  for (const call of open) {
    if (own && call.seq >= own.seq) refused.add(call);
    else call.state = "running";
  }
  return { entries: entries.filter((entry) => !refused.has(entry)), truncated: false };
}

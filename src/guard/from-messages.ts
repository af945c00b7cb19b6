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
    if (hasUiCalls(item)) {
      throw new InputError(
        "invalid",
        `messages[${index}] is a UI message of the AI SDK, whose tool calls a guard cannot read. Send what convertToModelMessages returns.`,
      );
    }
    const messages = readMessages([item], "user") ?? (isThought(item) ? [] : undefined);
    if (messages) return messages;
    throw new InputError(
      "invalid",
      `messages[${index}] is in no known message shape. Send the messages as your framework or the model's API has them, such as {"role": "user", "content": "Hello"}.`,
    );
  });
}

const isThought = (item: Value): boolean => field(item, "type") === "reasoning";

function hasUiCalls(item: Value): boolean {
  const parts = field(item, "parts");
  const isCall = (part: Value) => field(part, "toolInvocation") ?? (field(part, "toolCallId") && field(part, "state"));
  return field(item, "toolInvocations") !== undefined || (Array.isArray(parts) && parts.some(isCall));
}

/** Pairs results with calls, in constant time for each. */
class WaitingCalls {
  readonly all = new Set<CallEntry>();
  /** The calls of the latest reply, under each key by which a result may name them. */
  private readonly queues = new Map<string, { calls: CallEntry[]; next: number }>();
  private readonly byId = new Map<string, CallEntry[]>();

  startReply(): void {
    this.queues.clear();
  }

  add(call: CallEntry): void {
    this.all.add(call);
    addTo(this.byId, call.id, call);
    for (const key of ["any", `id ${call.id}`, `name ${call.name}`]) {
      const queue = this.queues.get(key) ?? { calls: [], next: 0 };
      queue.calls.push(call);
      this.queues.set(key, queue);
    }
  }

  inReply(): CallEntry[] {
    return this.queues.get("any")?.calls.filter((call) => this.all.has(call)) ?? [];
  }

  answeredBy({ tool_call_id: id, name }: Message): CallEntry | undefined {
    const known = id ? this.byId.get(id) : undefined;
    if (!known) {
      const call = this.first(name === undefined ? "any" : `name ${name}`);
      return id && call?.id ? undefined : call;
    }
    while (known.length > 0 && !this.all.has(known.at(-1) as CallEntry)) known.pop();
    return this.first(`id ${id}`) ?? known.at(-1);
  }

  private first(key: string): CallEntry | undefined {
    const queue = this.queues.get(key);
    if (!queue) return undefined;
    while (queue.next < queue.calls.length && !this.all.has(queue.calls[queue.next] as CallEntry)) queue.next++;
    return queue.calls[queue.next];
  }
}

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
  const waiting = new WaitingCalls();
  let previousRole: Message["role"] | undefined;
  for (const message of messagesIn(given)) {
    const { role, content, tool_calls = [], failed, from, attachments } = message;
    // Some APIs give each call of a reply a message of its own.
    if (role === "user" || (role === "assistant" && previousRole !== role)) waiting.startReply();
    previousRole = role;
    if (role === "user") entries.push({ type: "user", seq: entries.length + 1, text: content, from, attachments });
    for (const { id = "", ...request } of tool_calls) {
      const call: CallEntry = { type: "call", seq: entries.length + 1, id, ...request, state: "unknown" };
      entries.push(call);
      waiting.add(call);
    }
    if (role !== "tool") continue;
    const call = waiting.answeredBy(message);
    if (!call) continue;
    waiting.all.delete(call);
    Object.assign(call, readResult(call.name, content, failed ?? false, patterns));
    if (isGuardRefusal(call.result)) refused.add(call);
  }

  const open = waiting.inReply();
  const isAlike = (call: CallEntry) =>
    call.name === proposed.name && valuesEqual(call.arguments ?? {}, proposed.arguments ?? {});
  // Ids may repeat within a reply. Where it is open which call this is, the last one has the most before it.
  const withId = open.filter((call) => call.id === proposed.id);
  const own =
    withId.findLast(isAlike) ?? withId.at(-1) ?? open.findLast((call) => !(call.id && proposed.id) && isAlike(call));
  for (const call of open) {
    if (own && call.seq >= own.seq) refused.add(call);
    else call.state = "running";
  }
  return { entries: entries.filter((entry) => !refused.has(entry)), truncated: false };
}

import type { Message, RequestedCall } from "../../trace/span.js";
import { addTo } from "../../util/collections.js";
import { callsIn } from "../messages/read.js";

/** A tool message of a history, with the call that it answers if the history has that too. */
export interface ToolTurn {
  answer: Message;
  call: RequestedCall | undefined;
  id: string | undefined;
  name: string | undefined;
  /** Its id and name together. */
  signature: string;
  /** How many turns with the same signature stand before it. */
  nth: number;
  /** Only tool messages follow it. */
  latest: boolean;
}

export interface History {
  turns: ToolTurn[];
  counts: Map<string, number>;
}

/** Calls, or what stands for them, in the order added. */
export class CallIndex<Item> {
  private readonly all: Item[] = [];
  private readonly byId = new Map<string, Item[]>();
  private readonly byName = new Map<string, Item[]>();

  add({ id, name }: RequestedCall, item: Item): void {
    this.all.push(item);
    if (id !== undefined) addTo(this.byId, id, item);
    addTo(this.byName, name, item);
  }

  withId(id: string | undefined): Item[] | undefined {
    return id === undefined ? undefined : this.byId.get(id);
  }

  /** Without a name, all of them. */
  withName(name: string | undefined): Item[] | undefined {
    return name === undefined ? this.all : this.byName.get(name);
  }
}

/** The calls of one assistant turn, from which its tool messages each take theirs. */
function callsToAnswer(calls: readonly RequestedCall[]): (answer: Message) => RequestedCall | undefined {
  const stacks = new CallIndex<RequestedCall>();
  const taken = new Set<RequestedCall>();
  for (const call of calls.toReversed()) stacks.add(call, call);
  return ({ tool_call_id: id, name }) => {
    const stack = stacks.withId(id) ?? stacks.withName(name) ?? [];
    let call = stack.pop();
    while (call && taken.has(call)) call = stack.pop();
    if (call && id !== undefined && (call.id ?? id) !== id) {
      stack.push(call);
      return undefined;
    }
    if (call) taken.add(call);
    return call;
  };
}

/** The usual turn, which needs no index: one message asks for one call, and the next alone answers it by its id. */
function loneCall(messages: readonly Message[], turnStart: number, index: number): RequestedCall | undefined {
  const calls = turnStart === index - 1 && messages[index + 1]?.role !== "tool" && messages[turnStart]?.tool_calls;
  const call = calls && calls.length === 1 ? calls[0] : undefined;
  return call?.id !== undefined && call.id === messages[index]?.tool_call_id ? call : undefined;
}

export function readHistory(messages: readonly Message[]): History {
  const history: History = { turns: [], counts: new Map() };
  const lastSpoken = messages.findLastIndex(({ role }) => role !== "tool");
  let turnStart = 0;
  let takeCall: ReturnType<typeof callsToAnswer> | undefined;
  for (let index = 0; index < messages.length; index++) {
    const message = messages[index] as Message;
    if (message.role !== "tool") {
      if (index === 0 || messages[index - 1]?.role !== "assistant") turnStart = index;
      takeCall = undefined;
      continue;
    }
    let call = loneCall(messages, turnStart, index);
    if (!call) {
      takeCall ??= callsToAnswer(callsIn(messages.slice(turnStart, index)));
      call = takeCall(message);
    }
    const id = message.tool_call_id ?? call?.id;
    const name = call?.name ?? message.name;
    const signature = `${id} ${name}`;
    const nth = history.counts.get(signature) ?? 0;
    history.counts.set(signature, nth + 1);
    history.turns.push({ answer: message, call, id, name, signature, nth, latest: index > lastSpoken });
  }
  return history;
}

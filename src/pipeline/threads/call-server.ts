import pLimit, { type LimitFunction } from "p-limit";
import type { RemoteEndpoint } from "../../evaluators/custom/endpoint.js";
import type { Toolkit } from "../../evaluators/evaluator.js";
import type { Account } from "../../models/budget.js";
import type { ModelQuestion } from "../../models/model.js";
import { NO_TRACE } from "../../store/unowned-replies.js";
import { type CallMessage, type ModelCall, type Settled, settle, type ToThread, unwrap } from "./messages.js";

type Read = ModelQuestion<unknown>["read"];

/** The calls that all threads together may have open at one remote evaluator. */
const CALLS_PER_ENDPOINT = 8;
const limits = new WeakMap<RemoteEndpoint, LimitFunction>();

/** A request that calls models. */
export interface Caller {
  accounts: Map<number, Account>;
  /** Its traces are stored. Otherwise no deletion could find a reply about them, so no reply is cached. */
  stored: boolean;
}

/** On the main thread, makes the calls of one thread's `CallClient`. */
export class CallServer {
  private lastId = 0;
  private readonly parsing = new Map<number, (result: Settled) => void>();
  private readonly slots = new Map<number, () => void>();
  private closed = false;

  constructor(
    private readonly toolkit: Toolkit,
    private readonly post: (message: ToThread) => void,
  ) {}

  /** Returns the message that answers the call. Never rejects. */
  async answer(call: ModelCall, { accounts, stored }: Caller): Promise<ToThread> {
    const { id, accountId } = call;
    const given = stored || "question" in call ? call.account : { ...call.account, traceId: NO_TRACE };
    const account = accounts.get(accountId) ?? given;
    // `given` differs between questions and embeddings, so only the account of a stored trace is kept.
    if (stored) accounts.set(accountId, account);
    const result = await settle(() => {
      const model = this.toolkit.models.get(call.model);
      if ("texts" in call) return model.embed(call.texts, account);
      const read = (...args: Parameters<Read>) => this.parse(id, args);
      return model.ask({ ...call.question, read: read as unknown as Read, ...(!stored && { fresh: true }) }, account);
    });
    return { kind: "answer", id, result, account: { ...account, traceId: call.account.traceId } };
  }

  receive(message: Exclude<CallMessage, ModelCall>): void {
    if (message.kind === "takeSlot") this.takeSlot(message.id, message.endpoint);
    else if (message.kind === "freeSlot") this.slots.get(message.id)?.();
    else this.parsing.get(message.id)?.(message.result);
  }

  /** Call this when the thread has ended. */
  close(): void {
    this.closed = true;
    for (const free of this.slots.values()) free();
    for (const resolve of this.parsing.values()) resolve({ value: UNPARSED });
  }

  private async parse(call: number, args: Parameters<Read>): Promise<Awaited<ReturnType<Read>>> {
    if (this.closed) return UNPARSED;
    const id = ++this.lastId;
    const result = await new Promise<Settled>((resolve) => {
      this.parsing.set(id, resolve);
      this.post({ kind: "parse", id, call, args });
    });
    this.parsing.delete(id);
    return unwrap(result);
  }

  private takeSlot(id: number, name: string): void {
    const endpoint = this.toolkit.endpoints?.get(name);
    if (!endpoint) return;
    const limit = limits.get(endpoint) ?? pLimit(CALLS_PER_ENDPOINT);
    limits.set(endpoint, limit);
    void limit(async () => {
      if (this.closed) return;
      await new Promise<void>((free) => {
        this.slots.set(id, free);
        this.post({ kind: "slot", id });
      });
      this.slots.delete(id);
    });
  }
}

/** A reply whose thread has ended is accepted, because it is paid for. Whoever finds it in the cache parses it. */
const UNPARSED = { value: null };

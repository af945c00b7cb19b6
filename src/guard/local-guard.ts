import type { Policy } from "./decide.js";
import { type Entry, RECORD_LIMITS } from "./history.js";
import { type Change, checkWithMessages, checkWithRecord, recordInto } from "./operations.js";
import type { CheckRequest, Decision, RecordRequest } from "./requests.js";

/** A guard behind either face: in this process, or in a service. Its requests are already validated. */
export interface GuardBackend {
  check(request: CheckRequest): Promise<Decision>;
  record(request: RecordRequest): Promise<void>;
}

/** What all the conversations may hold together. Beyond that, those that have been idle longest are emptied. */
const MAX_BYTES = 128 * 1024 * 1024;
const MAX_CONVERSATIONS = 100_000;

interface Conversation {
  entries: Entry[];
  truncated: boolean;
  bytes: number;
  /** Ends when the operations that were started so far have. */
  turn: Promise<unknown>;
}

/** A guard that keeps its record in memory. */
export class LocalGuard implements GuardBackend {
  /** The least recently used come first. */
  private readonly conversations = new Map<string, Conversation>();
  /** Emptied conversations, so that one that goes on is known to lack its start. */
  private readonly forgotten = new Set<string>();
  private readonly sizes = new WeakMap<Entry, number>();
  private bytes = 0;

  constructor(
    private readonly policy: Policy,
    private readonly clock: () => number = Date.now,
  ) {}

  async check(request: CheckRequest): Promise<Decision> {
    if (request.conversation_id === undefined) return checkWithMessages(this.policy, request, this.clock());
    return this.inTurn(request.conversation_id, async (conversation) => {
      const { decision, change } = await checkWithRecord(this.policy, conversation, request, this.clock());
      this.apply(conversation, change);
      return decision;
    });
  }

  record(request: RecordRequest): Promise<void> {
    return this.inTurn(request.conversation_id, async (conversation) =>
      this.apply(conversation, recordInto(this.policy, conversation, request, this.clock())),
    );
  }

  private inTurn<T>(id: string, work: (conversation: Conversation) => Promise<T>): Promise<T> {
    const conversation = this.conversations.get(id) ?? {
      entries: [],
      truncated: this.forgotten.delete(id),
      bytes: 0,
      turn: Promise.resolve(),
    };
    this.conversations.delete(id);
    this.evict();
    this.conversations.set(id, conversation);
    const done = conversation.turn.then(() => work(conversation));
    conversation.turn = done.catch(() => {});
    return done;
  }

  private apply(conversation: Conversation, { put, remove }: Change): void {
    const { entries } = conversation;
    const replace = (index: number, ...added: Entry[]) => {
      const [old] = entries.splice(index, 1, ...added);
      const growth = (added[0] ? (this.sizes.get(added[0]) ?? 0) : 0) - (old ? (this.sizes.get(old) ?? 0) : 0);
      conversation.bytes += growth;
      this.bytes += growth;
    };
    const indexOf = (seq: number) => {
      const index = entries.findLastIndex((entry) => entry.seq === seq);
      return index < 0 ? entries.length : index;
    };
    if (remove !== undefined) replace(indexOf(remove));
    if (put) {
      this.sizes.set(put, JSON.stringify(put).length);
      replace(indexOf(put.seq), put);
    }
    while (entries.length > RECORD_LIMITS.entries || (conversation.bytes > RECORD_LIMITS.bytes && entries.length > 1)) {
      replace(0);
      conversation.truncated = true;
    }
  }

  private evict(): void {
    for (const [id, { bytes }] of this.conversations) {
      if (this.bytes <= MAX_BYTES && this.conversations.size < MAX_CONVERSATIONS) return;
      this.conversations.delete(id);
      this.bytes -= bytes;
      this.forgotten.add(id);
      const [oldest = id] = this.forgotten;
      if (this.forgotten.size > 10 * MAX_CONVERSATIONS) this.forgotten.delete(oldest);
    }
  }
}

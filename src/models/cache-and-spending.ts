import type { Usage } from "../trace/span.js";
import type { Budget } from "./settings.js";

export interface Spending {
  calls: number;
  tokens: number;
}

export interface CachedReply {
  raw: string;
  model: string;
  usage: Usage | null;
}

export interface ReplyCache {
  get(key: string): Promise<CachedReply | undefined>;
  /** `traceId` is the trace that the reply is about, so that it can be deleted along with it. */
  set(key: string, reply: CachedReply, traceId: string): Promise<void>;
}

export interface SpendStore {
  /** Adds to a rule's spending on a UTC day, atomically and durably, unless that would exceed the budget. */
  spend(rule: string, day: string, amount: Spending, budget: Budget): Promise<boolean>;
  spent(rule: string, day: string): Promise<Spending>;
}

/** A command keeps replies and spending in memory, and the service keeps them in its store. */
export interface ModelStorage {
  replyCache: ReplyCache;
  spending: SpendStore;
}

export const utcDay = (): string => new Date().toISOString().slice(0, 10);

const MAX_CACHED_CHARACTERS = 64e6;

export function memoryReplyCache(): ReplyCache {
  const replies = new Map<string, CachedReply>();
  let cached = 0;
  return {
    get: async (key) => replies.get(key),
    async set(key, reply) {
      cached += reply.raw.length;
      replies.set(key, reply);
      for (const [oldest, { raw }] of replies) {
        if (cached <= MAX_CACHED_CHARACTERS) break;
        cached -= raw.length;
        replies.delete(oldest);
      }
    },
  };
}

export function memorySpendStore(): SpendStore {
  const spending = new Map<string, Spending>();
  const spent = (rule: string, day: string) => spending.get(day + rule) ?? { calls: 0, tokens: 0 };
  return {
    async spend(
      rule,
      day,
      amount,
      { calls_per_day = Number.POSITIVE_INFINITY, tokens_per_day = Number.POSITIVE_INFINITY },
    ) {
      const [calls, tokens] = [spent(rule, day).calls + amount.calls, spent(rule, day).tokens + amount.tokens];
      if (calls > calls_per_day || tokens > tokens_per_day) return false;
      spending.set(day + rule, { calls, tokens });
      return true;
    },
    spent: async (rule, day) => spent(rule, day),
  };
}

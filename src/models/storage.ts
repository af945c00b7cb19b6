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

/** Where replies and spending are kept: in memory for a command, in the store for the service. */
export interface Ledger {
  recall(key: string): Promise<CachedReply | undefined>;
  /** `traceId` is the trace that the reply is about, so that it can be deleted along with it. */
  remember(key: string, reply: CachedReply, traceId: string): Promise<void>;
  /** Adds to a rule's spending on a UTC day, atomically and durably, unless that would pass the budget. */
  spend(rule: string, day: string, amount: Spending, budget: Budget): Promise<boolean>;
  spent(rule: string, day: string): Promise<Spending>;
}

export const utcDay = (): string => new Date().toISOString().slice(0, 10);

const MAX_CACHED_CHARACTERS = 64e6;

export function memoryLedger(): Ledger {
  const replies = new Map<string, CachedReply>();
  const spending = new Map<string, Spending>();
  let cached = 0;
  const spent = (rule: string, day: string) => spending.get(day + rule) ?? { calls: 0, tokens: 0 };
  return {
    recall: async (key) => replies.get(key),
    async remember(key, reply) {
      cached += reply.raw.length;
      replies.set(key, reply);
      for (const [oldest, { raw }] of replies) {
        if (cached <= MAX_CACHED_CHARACTERS) break;
        cached -= raw.length;
        replies.delete(oldest);
      }
    },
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

import { type Spending, type SpendStore, utcDay } from "./cache-and-spending.js";
import { ModelError, type RetryableError } from "./errors.js";
import type { Budget } from "./settings.js";

/** On whose behalf a model is called. */
export interface Account {
  rule: string;
  budget?: Budget;
  /** The trace that is being scored. */
  traceId: string;
  /** The last error that a retry could fix, for the caller that schedules retries. */
  retryable?: RetryableError;
}

/** A call is not made if the budget leaves fewer reply tokens than this. */
const MIN_REPLY_TOKENS = 64;

export interface Reservation {
  /** The most tokens that the reply may take, where a budget bounds it. */
  replyTokens: number | undefined;
  /** Replaces what was reserved with what was used. Without it, the whole reservation counts as spent. */
  settle(used?: Spending): Promise<void>;
}

export function budgetSpent({ budget = {} }: { budget?: Budget }): ModelError {
  const limits = Object.entries(budget).map(([key, limit]) => `${key}: ${limit}`);
  return new ModelError("budget", `The rule's budget (${limits.join(", ")}) is spent until midnight UTC`);
}

/** Reserves a call's worst case before it is made, so that concurrent calls cannot exceed a budget. */
export class BudgetReserver {
  private readonly unsettled = new Map<string, Set<Promise<void>>>();
  private turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly spending: () => SpendStore,
    private readonly onSpent: (account: Account, day: string) => void,
  ) {}

  /** Throws a ModelError where the budget is spent. */
  async reserve(account: Account, promptTokens: number, replyTokens: number): Promise<Reservation> {
    for (;;) {
      const attempt = this.turn.then(() => this.tryToReserve(account, promptTokens, replyTokens));
      this.turn = attempt.catch(() => {});
      const result = await attempt;
      if (!Array.isArray(result)) return result;
      await Promise.race(result);
    }
  }

  /** Returns the reservation, or the calls in flight whose unused reservations may make room for it. */
  private async tryToReserve(
    account: Account,
    promptTokens: number,
    wanted: number,
  ): Promise<Reservation | Promise<void>[]> {
    const { rule, budget = {} } = account;
    const [spending, day] = [this.spending(), utcDay()];
    const others = this.unsettled.get(rule) ?? new Set();
    this.unsettled.set(rule, others);
    const inFlight = [...others];
    const refuse = () => {
      this.onSpent(account, day);
      return budgetSpent(account);
    };

    let replyTokens = wanted;
    if (budget.tokens_per_day !== undefined) {
      replyTokens = Math.min(wanted, budget.tokens_per_day - (await spending.spent(rule, day)).tokens - promptTokens);
      if (replyTokens < wanted && inFlight.length > 0) return inFlight;
      if (replyTokens < Math.min(wanted, MIN_REPLY_TOKENS)) throw refuse();
    }
    const held = { calls: 1, tokens: promptTokens + replyTokens };
    if (!(await spending.spend(rule, day, held, budget))) {
      // A call that the provider does not serve returns its reservation.
      if (inFlight.length > 0) return inFlight;
      throw refuse();
    }

    let release = () => {};
    const settled = new Promise<void>((resolve) => {
      release = resolve;
    });
    others.add(settled);
    return {
      replyTokens: budget.tokens_per_day === undefined ? undefined : replyTokens,
      async settle(used = held) {
        // If this write fails, too much stays reserved, which is safe.
        await spending
          .spend(rule, day, { calls: used.calls - held.calls, tokens: used.tokens - held.tokens }, {})
          .catch(() => {});
        others.delete(settled);
        release();
      },
    };
  }
}

import type { Logger } from "pino";
import { StoreUnavailableError } from "../../store/db/database.js";
import type { ScoringResult } from "../../store/queues/claims.js";
import { messageOf } from "../../util/errors.js";
import type { RuleSet } from "../definitions/rule-registry.js";
import { quarantine, type ScoringTask } from "./scoring-task.js";

/** Short, so that a dead node's work is soon taken over. A live node renews it. */
export const LEASE_MS = 10_000;
/** How soon work that another process queued is noticed. */
export const POLL_MS = 100;
/** What was claimed this often with no result has taken whole processes down with it. */
const MAX_ATTEMPTS = 8;

/** Keeps a lease alive while the work lasts. Where the store is away, the lease runs out by itself. */
export function whileLeased<T>(holdUntil: (until: number) => Promise<void>, work: Promise<T>): Promise<T> {
  const renewal = setInterval(() => holdUntil(Date.now() + LEASE_MS).catch(() => {}), LEASE_MS / 3);
  return work.finally(() => clearInterval(renewal));
}

/** A batch lost its thread or its rules, through no fault of its own. */
export class Interrupted extends Error {}

/** What was claimed, of either queue. */
interface Lease {
  holdUntil(until: number): Promise<void>;
  /** Gives it back without counting the attempt. */
  release(): Promise<void>;
  /** Hears of a fault. An interruption is none. */
  failed(error: unknown): void;
}

/** Works under a lease, and gives back what was claimed if the work fails. Never rejects. */
export async function underLease(lease: Lease, work: Promise<void>): Promise<void> {
  try {
    await whileLeased(lease.holdUntil, work);
  } catch (error) {
    if (!(error instanceof Interrupted)) lease.failed(error);
    const blameless = error instanceof Interrupted || error instanceof StoreUnavailableError;
    await (blameless ? lease.release() : lease.holdUntil(Date.now() + POLL_MS)).catch(() => {});
  }
}

/**
 * Runs a batch. When a batch fails, the queue hands out its members alone; one that then fails again is the cause,
 * and is set aside with an `error` so that it blocks no other.
 */
export async function runOrQuarantine(
  batch: { tasks: ScoringTask[]; attempts: number; ruleSet: RuleSet },
  log: Logger,
  run: () => Promise<ScoringResult[]>,
): Promise<ScoringResult[]> {
  const giveUp = (cause: string) =>
    batch.tasks.map((task) => {
      log.error({ [`${task.scope}_id`]: task.subject, cause }, `A ${task.scope} was set aside`);
      return quarantine(task, batch.ruleSet.rules, cause);
    });
  if (batch.attempts > MAX_ATTEMPTS) return giveUp(`scoring it broke off ${MAX_ATTEMPTS} times`);
  try {
    return await run();
  } catch (error) {
    if (batch.attempts === 1 || error instanceof Interrupted) throw error;
    return giveUp(messageOf(error));
  }
}

import { StoreUnavailableError } from "../../store/db/database.js";

/** Short, so that a dead node's work is soon taken over. A live node renews it. */
export const LEASE_MS = 10_000;
/** How soon work that another process queued is noticed. */
export const POLL_MS = 100;

/** Keeps a lease alive while the work lasts. If the store is unavailable, the lease expires. */
export function whileLeased<T>(holdUntil: (until: number) => Promise<void>, work: Promise<T>): Promise<T> {
  const renewal = setInterval(() => holdUntil(Date.now() + LEASE_MS).catch(() => {}), LEASE_MS / 3);
  return work.finally(() => clearInterval(renewal));
}

/** A batch was stopped because its thread was closed or could not start, or the rules changed. The batch itself was not the cause. */
export class Interrupted extends Error {}

/** A lease on claimed traces or jobs. */
interface Lease {
  holdUntil(until: number): Promise<void>;
  /** Returns the work to the queue without counting the attempt. */
  release(): Promise<void>;
  /** Called when the work fails, unless it was only interrupted. */
  failed(error: unknown): void;
}

/** Renews the lease while the work runs, and returns the work to the queue if it fails. Never rejects. */
export async function underLease(lease: Lease, work: Promise<void>): Promise<void> {
  try {
    await whileLeased(lease.holdUntil, work);
  } catch (error) {
    if (!(error instanceof Interrupted)) lease.failed(error);
    const transient = error instanceof Interrupted || error instanceof StoreUnavailableError;
    await (transient ? lease.release() : lease.holdUntil(Date.now() + POLL_MS)).catch(() => {});
  }
}

export interface BackoffPolicy {
  firstMs: number;
  maxMs: number;
  /** Multiplies the wait by a random factor in this range, so that nodes do not all retry at the same moment. */
  jitter?: [min: number, max: number];
}

/** Exponential back-off: the wait before the next try, after `retries` earlier retries. */
export function backoffMs({ firstMs, maxMs, jitter: [min, max] = [1, 1] }: BackoffPolicy, retries: number): number {
  return Math.min(firstMs * 2 ** retries, maxMs) * (min + Math.random() * (max - min));
}

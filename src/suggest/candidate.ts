import type { Scope } from "../rules/rule.js";
import type { ValueMap } from "../util/value.js";

/** How much evidence a rule needs. */
export interface Bar {
  /** The least share of its verdicts that are passes. */
  minSupport: number;
  /** The fewest traces, or conversations, that keep it. */
  minCount: number;
}

/** One tool before another, perhaps with a value in common at these paths. */
export interface Order {
  first: string;
  then: string;
  same?: { first: string; then: string };
}

/** A rule that is worth measuring. Its name may not be unique yet. */
export interface Candidate {
  name: string;
  scope: Scope;
  check: ValueMap;
  order?: Order;
}

/** Divides, since a product such as 0.55 * 100 comes out above the whole number that it stands for. */
export const clears = (kept: number, of: number, { minSupport, minCount }: Bar): boolean =>
  kept >= minCount && kept / of >= minSupport;

export function tally<Key>(counts: Map<Key, number>, key: Key): number {
  const count = (counts.get(key) ?? 0) + 1;
  counts.set(key, count);
  return count;
}

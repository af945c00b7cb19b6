import type { Scope } from "../rules/rule.js";
import type { Value, ValueMap } from "../util/value.js";

/** How much evidence a rule needs. */
export interface Thresholds {
  /** The minimum share of its verdicts that must be passes. */
  minSupport: number;
  /** The minimum number of traces, or conversations, that must pass it. */
  minCount: number;
}

/** One tool before another, perhaps with a value in common at these paths. */
export interface Order {
  first: string;
  /** The tools that `first` stands for, if any one of them will do. */
  either?: string[];
  then: string;
  same?: { first: string; then: string };
}

/** A rule that is worth measuring. Its name may not be unique yet. */
export interface Candidate {
  name: string;
  scope: Scope;
  check: ValueMap;
  order?: Order;
  grounded?: { tools: string[]; path: string };
}

/** `tool` takes patterns, so a name that holds `*` is compared as a value. */
export const queryFor = (tool: string): ValueMap =>
  tool.includes("*") ? { tool, where: [{ path: "$.tool", equals: tool }] } : { tool };

export const sameFor = (same: { first: string; then: string }): Value => (same.first === same.then ? same.first : same);

/** Divides instead of multiplying, because in floating point 0.55 * 100 is slightly above 55. */
export const meetsThresholds = (passed: number, of: number, { minSupport, minCount }: Thresholds): boolean =>
  passed >= minCount && passed / of >= minSupport;

export function tally<Key>(counts: Map<Key, number>, key: Key): number {
  const count = (counts.get(key) ?? 0) + 1;
  counts.set(key, count);
  return count;
}

import type { Interval } from "../../util/statistics.js";

export type Pair = readonly [before: number, after: number];

/** The floating-point error to allow for: adding the same scores in a different order changes their mean slightly. */
export const ROUNDING = 1e-9;

const Z = 1.959963984540054;
/** Five changes in the same direction happen by chance one time in sixteen, which is more than 5%. */
const MIN_SIGNIFICANT_CHANGES = 6;

const sum = (values: readonly number[]) => values.reduce((total, value) => total + value, 0);

/** Student's 97.5% quantile. From 5 degrees of freedom on, Fisher's series is within 0.001 of it. */
function studentT(freedom: number): number {
  const terms = [
    Z,
    (Z ** 3 + Z) / 4,
    (5 * Z ** 5 + 16 * Z ** 3 + 3 * Z) / 96,
    (3 * Z ** 7 + 19 * Z ** 5 + 17 * Z ** 3 - 15 * Z) / 384,
    (79 * Z ** 9 + 776 * Z ** 7 + 1482 * Z ** 5 - 1920 * Z ** 3 - 945 * Z) / 92160,
  ];
  return [12.7062, 4.3027, 3.1824, 2.7764][freedom - 1] ?? sum(terms.map((term, power) => term / freedom ** power));
}

/** Agresti and Min (2005) add half a pair to each of the four outcomes: two pairs, whose squared differences sum to 1. */
function agrestiMin(differences: readonly number[]): Interval {
  const n = differences.length + 2;
  const centre = sum(differences) / n;
  const half = Z * Math.sqrt(((sum(differences.map((d) => d * d)) + 1) / n - centre ** 2) / n);
  return { low: centre - half, high: centre + half };
}

function pairedT(differences: readonly number[], mean: number): Interval {
  const n = differences.length;
  const half = studentT(n - 1) * Math.sqrt(sum(differences.map((d) => (d - mean) ** 2)) / (n - 1) / n);
  return { low: mean - half, high: mean + half };
}

/** The mean change of figures between 0 and 1, and its 95% interval. Null if there are no pairs. */
export function pairedChange(pairs: readonly Pair[]): { change: number; interval: Interval } | null {
  if (pairs.length === 0) return null;
  const snapToZero = (value: number) => (Math.abs(value) < ROUNDING ? 0 : value);
  const differences = pairs.map(([before, after]) => snapToZero(after - before));
  const change = snapToZero(sum(differences) / pairs.length);
  const binary = pairs.every((pair) => pair.every((value) => value === 0 || value === 1));
  // If all differences are equal, the variance is 0 and the t interval would have zero width.
  const allEqual = differences.every((d) => snapToZero(d - change) === 0);
  const { low, high } = binary || allEqual ? agrestiMin(differences) : pairedT(differences, change);
  const held = differences.filter((d) => d !== 0).length < MIN_SIGNIFICANT_CHANGES ? [change, 0] : [change];
  return {
    change,
    interval: { low: Math.max(-1, Math.min(low, ...held)), high: Math.min(1, Math.max(high, ...held)) },
  };
}

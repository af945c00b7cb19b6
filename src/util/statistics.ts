export interface Interval {
  low: number;
  high: number;
}

/** `hits` out of `n`. */
export interface Share {
  hits: number;
  n: number;
}

/** The normal quantile of a two-sided 95% interval. */
const Z = 1.959963984540054;

export const rateOf = ({ hits, n }: Share): number | null => (n > 0 ? hits / n : null);

/** The mean, ignoring null and undefined. */
export function meanOf(values: readonly (number | null | undefined)[]): number | null {
  const known = values.filter((value) => typeof value === "number");
  return known.length > 0 ? known.reduce((sum, value) => sum + value, 0) / known.length : null;
}

/** Wilson's 95% score interval, which stays accurate for small counts and for rates near 0 or 1. */
export function wilson({ hits, n }: Share): Interval | null {
  if (n === 0) return null;
  const centre = (hits + Z ** 2 / 2) / (n + Z ** 2);
  const half = (Z * Math.sqrt((hits * (n - hits)) / n + Z ** 2 / 4)) / (n + Z ** 2);
  // Rounding must not leave a rate of 0 or 1 outside its own interval.
  return { low: hits === 0 ? 0 : centre - half, high: hits === n ? 1 : centre + half };
}

/** How often each label occurs. */
export function frequencies(labels: Iterable<string>): Map<string, number> {
  const counts = new Map<string, number>();
  for (const label of labels) counts.set(label, (counts.get(label) ?? 0) + 1);
  return counts;
}

/** Cohen's kappa of two raters' labels. Null where chance alone gives full agreement, as when both use one label. */
export function kappa(pairs: readonly (readonly [string, string])[]): number | null {
  const seconds = frequencies(pairs.map(([, second]) => second));
  const n = pairs.length;
  // Both are scaled by n², so that they stay whole numbers.
  const observed = n * pairs.filter(([first, second]) => first === second).length;
  const chance = pairs.reduce((sum, [first]) => sum + (seconds.get(first) ?? 0), 0);
  return chance === n * n ? null : (observed - chance) / (n * n - chance);
}

/**
 * Estimates the true rate behind an imperfect test. `said` is how often the test said yes. `ifYes` and `ifNo` are how
 * often the truth was yes among checked cases where it said yes and no. The two groups may be checked in any proportion.
 * The interval combines the three Wilson intervals by MOVER (Zou and Donner, 2008). Returns null while a group that
 * occurs has no checked case.
 */
export function postStratified(said: Share, ifYes: Share, ifNo: Share): { rate: number; interval: Interval } | null {
  const p = rateOf(said);
  if (p === null || (p > 0 && ifYes.n === 0) || (p < 1 && ifNo.n === 0)) return null;
  const [a, b] = [rateOf(ifYes) ?? 1, rateOf(ifNo) ?? 0];
  const rate = p * a + (1 - p) * b;

  // How far the rate moves when one of the three goes to each end of its interval.
  const moves = (share: Share, at: number, slope: number) => {
    const { low, high } = wilson(share) ?? { low: at, high: at };
    return [slope * (low - at), slope * (high - at)];
  };
  const all = [moves(ifYes, a, p), moves(ifNo, b, 1 - p), moves(said, p, a - b)];
  const reach = (pick: (...ends: number[]) => number) => Math.hypot(...all.map((ends) => pick(...ends)));
  return { rate, interval: { low: Math.max(0, rate - reach(Math.min)), high: Math.min(1, rate + reach(Math.max)) } };
}

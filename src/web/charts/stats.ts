import type { RuleStats, StatsFigures } from "../../analytics/rule-stats.js";
import type { Status } from "../../evaluators/outcome.js";
import { api } from "../api.js";
import { type Params, path } from "../router.js";
import type { ViewScope } from "../view-filters.js";

export type Point = RuleStats["series"][number];

export const STATUSES: Status[] = ["pass", "fail", "inconclusive", "error", "scored", "skip"];

export const REFRESH_SECONDS = 10;

export const totalOf = ({ counts }: StatsFigures): number => STATUSES.reduce((sum, status) => sum + counts[status], 0);

export interface Windowed {
  stats: RuleStats;
  /** The previous window of the same length. */
  before?: StatsFigures;
  /** The time axis, in epoch milliseconds, on the buckets' boundaries. */
  axis: { start: number; end: number; step: number };
}

export async function loadStats(rule: string, scope: ViewScope, signal: AbortSignal, more?: Params): Promise<Windowed> {
  const read = (query: Params) =>
    api<RuleStats>(path`/rules/${rule}/stats`, { query: { bucket_seconds: scope.bucket_seconds, ...query }, signal });
  const filter = scope.filter();
  const [stats, before] = await Promise.all([
    read({ ...filter, ...more }),
    scope.seconds ? read(scope.filterBefore()) : undefined,
  ]);
  const step = stats.bucket_seconds * 1000;
  const floor = (time: number) => Math.floor(time / step) * step;
  const times = stats.series.map((point) => Date.parse(point.time));
  // The service's clock may be ahead of the browser's.
  const end = Math.max(floor(Date.now()), times.at(-1) ?? 0) + step;
  const start = filter.from ? floor(Date.parse(filter.from)) : Math.min(times[0] ?? end, end - 12 * step);
  return { stats, before, axis: { start, end, step } };
}

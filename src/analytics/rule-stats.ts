import { countStatuses, passRate, type StatusCounts } from "../rules/score.js";
import { iso } from "../store/db/paging.js";
import type { GuardCounts } from "../store/guard/counts.js";
import { HISTOGRAM_BINS } from "../store/scores/rollups.js";
import type { Tally, TallyFilter } from "../store/scores/stats.js";
import type { Store } from "../store/store.js";
import { grouped } from "../util/collections.js";
import { type Interval, wilson } from "../util/statistics.js";

export interface StatsFigures {
  counts: StatusCounts;
  pass_rate: number | null;
  /** 95%, on the pass rate. */
  interval: Interval | null;
  /** The mean of the scores that have a value. */
  mean: number | null;
}

/** Buckets that hold scores, oldest first. */
type Series = (StatsFigures & { time: string })[];

export interface RuleStats extends StatsFigures {
  rule: string;
  histogram: { from: number; to: number; count: number }[];
  bucket_seconds: number;
  series: Series;
  groups?: (StatsFigures & { key: string | number; series: Series })[];
  /** Only for a rule that has `enforce`, or that a guard ran in the range. */
  guard?: GuardCounts;
}

interface StatsOptions {
  bucket_seconds?: number;
  group_by?: "service" | "rule_version";
}

const BUCKET_SECONDS = [60, 300, 900, 3600, 6 * 3600, 86_400];
const MAX_POINTS = 120;

function figuresOf(tallies: readonly Tally[]): StatsFigures {
  const counts = countStatuses([]);
  let valued = 0;
  let total = 0;
  for (const tally of tallies) {
    counts[tally.status] += tally.n;
    if (tally.bin >= 0) valued += tally.n;
    total += tally.total;
  }
  const interval = wilson({ hits: counts.pass, n: counts.pass + counts.fail });
  return { counts, pass_rate: passRate(counts), interval, mean: valued > 0 ? total / valued : null };
}

const seriesOf = (tallies: readonly Tally[]): Series =>
  [...grouped(tallies, (tally) => tally.bucket)]
    .sort(([a], [b]) => a - b)
    .map(([time, within]) => ({ time: iso(time), ...figuresOf(within) }));

async function fittingBucket(store: Store, { rule, from, to }: TallyFilter): Promise<number> {
  const now = Date.now();
  const seconds = (Math.min(to ?? now, now) - (from ?? (await store.stats.since(rule)) ?? now)) / 1000;
  return BUCKET_SECONDS.find((bucket) => seconds / bucket <= MAX_POINTS) ?? 86_400;
}

export async function ruleStats(
  store: Store,
  filter: TallyFilter,
  { bucket_seconds, group_by }: StatsOptions = {},
): Promise<RuleStats> {
  const bucket = bucket_seconds ?? (await fittingBucket(store, filter));
  const tallies = await store.stats.tallies(filter, bucket * 1000);
  const bins = grouped(tallies, (tally) => tally.bin);
  return {
    rule: filter.rule,
    ...figuresOf(tallies),
    histogram: Array.from({ length: HISTOGRAM_BINS }, (_, bin) => ({
      from: bin / HISTOGRAM_BINS,
      to: (bin + 1) / HISTOGRAM_BINS,
      count: (bins.get(bin) ?? []).reduce((sum, tally) => sum + tally.n, 0),
    })),
    bucket_seconds: bucket,
    series: seriesOf(tallies),
    groups:
      group_by &&
      [...grouped(tallies, (tally) => tally[group_by])]
        .sort(([a], [b]) => (a < b ? -1 : 1))
        .map(([key, within]) => ({ key, ...figuresOf(within), series: seriesOf(within) })),
  };
}

import { addUsage } from "../../models/chat.js";
import { countStatuses, passRate, type Score, type StatusCounts, worstStatus } from "../../rules/score.js";
import type { Usage } from "../../trace/span.js";
import { addTo, grouped } from "../../util/collections.js";
import { meanOf } from "../../util/statistics.js";
import { asText, field, isMap } from "../../util/value.js";
import type { CaseResult } from "../experiment.js";

export type SummaryFigures = {
  counts: StatusCounts;
  pass_rate: number | null;
  /** For each k, the probability that at least one of k runs of a case passes. Null if no case has k verdicts. */
  pass_at_k: Record<string, number | null>;
  /** For each k, the probability that all k runs pass, written pass^k. */
  pass_hat_k: Record<string, number | null>;
};

/** `mean` is the mean of the cases' mean values, so that each case weighs the same. */
export type RuleFigures = SummaryFigures & { mean: number | null };

export type GroupSummary = SummaryFigures & {
  cases: number;
  runs: number;
  /** Runs in which the task threw or timed out. */
  errors: number;
  rules: Record<string, RuleFigures>;
  /** Seconds, over the runs that gave an answer. */
  latency: { mean: number; p50: number; p95: number; max: number } | null;
  /** Summed over the runs that record it. */
  tokens: Usage | null;
};

/** `by` holds, for a metadata key, a summary for each of its values. */
export type Summary = GroupSummary & { by: Record<string, Record<string, GroupSummary>> };

export interface SummaryOptions {
  /** The metadata keys to break down by. By default, those that sort the cases into a few groups. */
  by?: readonly string[];
  /** Rules to list first, even where they scored nothing. */
  rules?: readonly string[];
}

const MAX_DEFAULT_GROUPS = 12;

/** C(some, k) / C(n, k): the chance that k runs drawn from n are all among `some`. */
function chanceOfOnly(some: number, n: number, k: number): number {
  let chance = 1;
  for (let drawn = 0; drawn < k; drawn++) chance *= Math.max(0, some - drawn) / (n - drawn);
  return chance;
}

/** `cases` holds the scores of each run of each case. As in the pass rate, only runs with a verdict count. */
function figuresOf(cases: readonly Score[][][], repeat: number): SummaryFigures {
  const counts = countStatuses(cases.flat(2));
  const verdicts = cases.map((runs) => {
    const { pass, fail } = countStatuses(runs.map((run) => ({ status: worstStatus(countStatuses(run)) ?? "skip" })));
    return { pass, fail, n: pass + fail };
  });
  const byK = (chance: (verdict: (typeof verdicts)[number], k: number) => number) =>
    Object.fromEntries(
      Array.from({ length: repeat }, (_, index) => index + 1).map((k) => [
        k,
        meanOf(verdicts.filter(({ n }) => n >= k).map((verdict) => chance(verdict, k))),
      ]),
    );
  return {
    counts,
    pass_rate: passRate(counts),
    pass_at_k: byK(({ fail, n }, k) => 1 - chanceOfOnly(fail, n, k)),
    pass_hat_k: byK(({ pass, n }, k) => chanceOfOnly(pass, n, k)),
  };
}

function latencyOf(results: readonly CaseResult[]): GroupSummary["latency"] {
  const seconds = results.flatMap(({ error, duration }) => (error === null ? [duration] : [])).sort((a, b) => a - b);
  const mean = meanOf(seconds);
  const at = (share: number) => seconds[Math.ceil(share * seconds.length) - 1] ?? 0;
  return mean === null ? null : { mean, p50: at(0.5), p95: at(0.95), max: at(1) };
}

function groupSummary(results: readonly CaseResult[], listed: readonly string[] = []): GroupSummary {
  const cases = [...grouped(results, ({ name }) => name).values()].map((runs) => runs.map(({ scores }) => scores));
  const repeat = cases.reduce((most, runs) => Math.max(most, runs.length), 0);
  const byRule = new Map(listed.map((rule): [string, Score[][][]] => [rule, []]));
  for (const runs of cases) {
    for (const rule of new Set(runs.flat().map((score) => score.rule))) {
      const own = runs.map((scores) => scores.filter((score) => score.rule === rule));
      addTo(byRule, rule, own);
    }
  }
  const rules = [...byRule].map(([rule, own]) => {
    const mean = meanOf(own.map((runs) => meanOf(runs.map((scores) => meanOf(scores.map(({ value }) => value))))));
    return [rule, { ...figuresOf(own, repeat), mean }];
  });
  return {
    cases: cases.length,
    runs: results.length,
    errors: results.filter(({ error }) => error !== null).length,
    ...figuresOf(cases, repeat),
    rules: Object.fromEntries(rules),
    latency: latencyOf(results),
    tokens: results.reduce<Usage | null>((sum, { usage }) => addUsage(sum, usage), null),
  };
}

const groupsBy = (results: readonly CaseResult[], key: string) =>
  grouped(results, ({ metadata }) => asText(field(metadata, key) ?? "(none)"));

function groupingKeys(results: readonly CaseResult[]): string[] {
  const cases = new Set(results.map(({ name }) => name)).size;
  const keys = new Set(results.flatMap(({ metadata }) => (isMap(metadata) ? Object.keys(metadata) : [])));
  return [...keys].filter((key) => {
    if (results.some(({ metadata }) => field(metadata, key) instanceof Object)) return false;
    const { size } = groupsBy(results, key);
    return size > 1 && size < cases && size <= MAX_DEFAULT_GROUPS;
  });
}

export function summarise(cases: readonly CaseResult[], { by, rules }: SummaryOptions = {}): Summary {
  const breakdown = (by ?? groupingKeys(cases)).map((key) => [
    key,
    Object.fromEntries([...groupsBy(cases, key)].map(([value, group]) => [value, groupSummary(group)])),
  ]);
  return { ...groupSummary(cases, rules), by: Object.fromEntries(breakdown) };
}

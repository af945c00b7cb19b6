import type { Status } from "../../evaluators/outcome.js";
import { countStatuses, passRate, worstStatus } from "../../rules/score.js";
import { grouped } from "../../util/collections.js";
import { meanOf } from "../../util/statistics.js";
import type { Value } from "../../util/value.js";
import type { ReportedRun } from "./report.js";

/** A rule's result for one case, combined over the case's runs. */
export interface CaseRuleResult {
  /** The worst status, or null if the rule gave no score. */
  status: Status | null;
  pass_rate: number | null;
  mean: number | null;
  /** The share of the runs that have a verdict or a value, an error, and an inconclusive score. */
  shares: { measured: number; error: number; inconclusive: number };
  /** The reason, output and trace id come from the worst run. */
  reason: string | null;
  output: Value;
  trace_id: string | null;
}

export const runsByCase = (runs: readonly ReportedRun[]): Map<string, ReportedRun[]> =>
  grouped(runs, ({ name }) => name);

export const rulesIn = (runs: readonly ReportedRun[]): Set<string> =>
  new Set(runs.flatMap(({ scores }) => scores.map(({ rule }) => rule)));

function scoresOf(run: ReportedRun, rule: string): ReportedRun["scores"] {
  const scores = run.scores.filter((score) => score.rule === rule);
  if (scores.length > 0 || run.error === null) return scores;
  return [{ rule, status: "error", value: null, label: null, reason: run.error }];
}

const MEASURED: readonly Status[] = ["pass", "fail", "scored"];

/** A run counts once, however many spans the rule scored in it. With `shown`, the reason comes from that status. */
export function caseRuleResultOf(runs: readonly ReportedRun[], rule: string, shown?: Status): CaseRuleResult {
  const each = runs.map((run) => {
    const scores = scoresOf(run, rule);
    const measured = scores.filter(({ status }) => MEASURED.includes(status));
    return { run, scores, measured, counts: countStatuses(scores) };
  });
  const all = each.flatMap(({ run, scores }) => scores.map((score) => ({ ...score, run })));
  const status = shown ?? worstStatus(countStatuses(all));
  const [worst] = all.filter((score) => score.status === status).sort((a, b) => (a.value ?? 1) - (b.value ?? 1));
  const run = worst?.run ?? runs[0];
  const share = (has: (one: (typeof each)[number]) => number) => each.filter(has).length / each.length;
  return {
    status: worst?.status ?? null,
    pass_rate: meanOf(each.map(({ counts }) => passRate(counts))),
    mean: meanOf(each.map(({ measured }) => meanOf(measured.map(({ value }) => value)))),
    shares: {
      measured: share(({ measured }) => measured.length),
      error: share(({ counts }) => counts.error),
      inconclusive: share(({ counts }) => counts.inconclusive),
    },
    reason: worst?.reason ?? null,
    output: run?.output ?? null,
    trace_id: run?.trace_id ?? null,
  };
}

/** A task that threw stopped early or timed out, so its time and tokens say nothing about the version. */
const finished = (runs: readonly ReportedRun[]) => runs.filter(({ error }) => error === null);

export const durationOf = (runs: readonly ReportedRun[]) => meanOf(finished(runs).map(({ duration }) => duration));
export const tokensOf = (runs: readonly ReportedRun[]) =>
  meanOf(finished(runs).map(({ usage }) => usage?.total_tokens));

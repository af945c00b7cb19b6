import type { Status } from "../../evaluators/outcome.js";
import { addTo } from "../../util/collections.js";
import { InputError } from "../../util/errors.js";
import type { Interval } from "../../util/statistics.js";
import { meanOf } from "../../util/statistics.js";
import { clip, type Value, valuesEqual } from "../../util/value.js";
import { type CaseRuleResult, caseRuleResultOf, durationOf, rulesIn, runsByCase, tokensOf } from "../report/cases.js";
import type { ExperimentReport, ReportedRun, ReportHeader } from "../report/report.js";
import { type Pair, pairedChange, ROUNDING } from "./interval.js";

export type RuleMetric = "pass_rate" | "mean";

/** Means over the cases that have a verdict or value in both reports. */
interface Paired {
  paired: number;
  before: number | null;
  after: number | null;
}

export interface RuleChange extends Paired {
  rule: string;
  measure: RuleMetric;
  change: number | null;
  interval: Interval | null;
  regressed: number;
  improved: number;
  lost: number;
}

export interface CaseChange {
  case: string;
  rule: string;
  /** Null if the case has no verdict or value in one of the reports. */
  measure: RuleMetric | null;
  inputs: Value;
  before: CaseRuleResult;
  after: CaseRuleResult;
}

type Names = { cases: string[]; rules: string[] };

export interface Comparison {
  before: ReportHeader;
  after: ReportHeader;
  /** The number of cases that are in both reports. */
  cases: number;
  rules: RuleChange[];
  regressed: CaseChange[];
  improved: CaseChange[];
  /** A verdict or value was replaced by an error, an inconclusive, a skip or no score, in some run or in all. */
  lost: CaseChange[];
  /** The case has a verdict or value now, but had none before. */
  gained: CaseChange[];
  duration: Paired;
  tokens: Paired;
  only_before: Names;
  only_after: Names;
  /** Cases that share a name, but not their inputs or expected output. */
  edited: string[];
}

type Changes = Pick<Comparison, "regressed" | "improved" | "lost" | "gained">;
type CasePair = { name: string; before: ReportedRun[]; after: ReportedRun[] };

const meansOf = (pairs: readonly Pair[]): Paired => ({
  paired: pairs.length,
  before: meanOf(pairs.map(([before]) => before)),
  after: meanOf(pairs.map(([, after]) => after)),
});

const pairOf = (before: number | null, after: number | null): Pair[] =>
  before === null || after === null ? [] : [[before, after]];

function lossOf({ shares: before }: CaseRuleResult, { shares: after }: CaseRuleResult): Status | undefined {
  if (before.measured === 0) return undefined;
  if (after.error > before.error) return "error";
  if (after.inconclusive > before.inconclusive) return "inconclusive";
  return after.measured < before.measured ? "skip" : undefined;
}

function kindOf({ measure, before, after }: CaseChange): keyof Changes | undefined {
  if (measure) {
    const difference = (after[measure] ?? 0) - (before[measure] ?? 0);
    if (Math.abs(difference) < ROUNDING) return undefined;
    return difference < 0 ? "regressed" : "improved";
  }
  // A failure after a skip or no score is a regression. After an error, the earlier result is unknown.
  const wasUnknown = before.status === "error" || before.status === "inconclusive";
  if (after.status === "fail" && before.status !== "fail" && !wasUnknown) return "regressed";
  return before.shares.measured === 0 && after.shares.measured > 0 ? "gained" : undefined;
}

const MEASURES = ["pass_rate", "mean"] as const;

/** Adds the rule's cases to `changes`. Returns a row per metric, as per-case checks may give a rule both. */
function compareRule(rule: string, cases: readonly CasePair[], changes: Changes): RuleChange[] {
  const seen = cases.map((pair) => {
    const [before, after] = [caseRuleResultOf(pair.before, rule), caseRuleResultOf(pair.after, rule)];
    const measure = MEASURES.find((one) => before[one] !== null && after[one] !== null) ?? null;
    const change = { case: pair.name, rule, measure, inputs: pair.after[0]?.inputs ?? null, before, after };
    const [kind, loss] = [kindOf(change), lossOf(before, after)];
    if (kind) changes[kind].push(change);
    if (loss) changes.lost.push({ ...change, after: caseRuleResultOf(pair.after, rule, loss) });
    const row: RuleMetric = measure ?? (before.status === "scored" || after.status === "scored" ? "mean" : "pass_rate");
    return { row, kind, loss, pairs: measure ? pairOf(before[measure], after[measure]) : [] };
  });
  const used = MEASURES.filter((one) => seen.some(({ row, pairs }) => row === one && pairs.length > 0));
  if (used.length === 0) used.push(seen[0]?.row ?? "pass_rate");
  return used.map((measure) => {
    const own = seen.filter(({ row }) => used.length === 1 || row === measure);
    const pairs = own.flatMap((one) => one.pairs);
    return {
      rule,
      measure,
      ...meansOf(pairs),
      ...(pairedChange(pairs) ?? { change: null, interval: null }),
      regressed: own.filter(({ kind }) => kind === "regressed").length,
      improved: own.filter(({ kind }) => kind === "improved").length,
      lost: own.filter(({ loss }) => loss).length,
    };
  });
}

const wasEdited = ({ before: [a], after: [b] }: CasePair): boolean =>
  (["inputs", "expected_output"] as const).some(
    (key) => a && b && a[key] !== null && b[key] !== null && !valuesEqual(a[key], b[key]),
  );

function nothingInCommon(what: string, a: Iterable<string>, b: Iterable<string>, hint: string): InputError {
  const some = (names: Iterable<string>) => clip([...names].slice(0, 5).join(", "), 200) || "none";
  const message = `The reports have no ${what} in common: the first has ${some(a)}, and the second ${some(b)}. ${hint}`;
  return new InputError("nothing_in_common", message);
}

/** What changed from one report to the other. Throws an InputError if they share no case or no rule. */
export function compareReports(
  { cases: a, summary: summaryA, ...before }: ExperimentReport,
  { cases: b, summary: summaryB, ...after }: ExperimentReport,
): Comparison {
  const [casesA, casesB] = [runsByCase(a), runsByCase(b)];
  const cases = [...casesA].flatMap(([name, runs]): CasePair[] => {
    const others = casesB.get(name);
    return others ? [{ name, before: runs, after: others }] : [];
  });
  if (cases.length === 0) throw nothingInCommon("case", casesA.keys(), casesB.keys(), "Run both on one dataset.");

  const [rulesA, rulesB] = [rulesIn(a), rulesIn(b)];
  // A task that threw may have no scores, but the case's rules must still be compared.
  const erred = rulesIn(cases.flatMap((pair) => (pair.after.some(({ error }) => error !== null) ? pair.before : [])));
  const rules = new Set([...rulesA].filter((rule) => erred.has(rule) || rulesB.has(rule)));
  // A rule that was active in both runs is compared, even where its `when` matched in one version only.
  for (const [side, other] of [
    ["before", summaryB],
    ["after", summaryA],
  ] as const) {
    for (const rule of rulesIn(cases.flatMap((pair) => pair[side])))
      if (Object.hasOwn(other?.rules ?? {}, rule)) rules.add(rule);
  }
  if (rules.size === 0) throw nothingInCommon("rule", rulesA, rulesB, "Run both with one config.");

  // Each case may have checks of its own, so a rule looks only at the cases that it scored.
  const scoredBy = new Map<string, CasePair[]>();
  for (const pair of cases) for (const rule of rulesIn([...pair.before, ...pair.after])) addTo(scoredBy, rule, pair);

  const changes: Changes = { regressed: [], improved: [], lost: [], gained: [] };
  const cost = (of: (runs: ReportedRun[]) => number | null) =>
    meansOf(cases.flatMap((pair) => pairOf(of(pair.before), of(pair.after))));
  const only = (own: typeof casesA, others: typeof casesA, ownRules: Set<string>): Names => ({
    cases: [...own.keys()].filter((name) => !others.has(name)),
    rules: [...ownRules].filter((rule) => !rules.has(rule)),
  });
  return {
    before,
    after,
    cases: cases.length,
    rules: [...rules].flatMap((rule) => compareRule(rule, scoredBy.get(rule) ?? [], changes)),
    ...changes,
    duration: cost(durationOf),
    tokens: cost(tokensOf),
    only_before: only(casesA, casesB, rulesA),
    only_after: only(casesB, casesA, rulesB),
    edited: cases.filter(wasEdited).map(({ name }) => name),
  };
}

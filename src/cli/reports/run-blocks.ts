// The content of a run's human-readable report, independent of the terminal or Markdown layout.

import { STATUSES } from "../../evaluators/outcome.js";
import type { CaseResult, Experiment } from "../../experiments/experiment.js";
import type { GroupSummary, Summary } from "../../experiments/report/summary.js";
import { countStatuses, worstStatus } from "../../rules/score.js";
import { counted, lapse } from "../../util/phrases.js";
import { asText, clip } from "../../util/value.js";
import { blocks } from "./report.js";
import { NEEDS_ATTENTION, percent } from "./score-table.js";
import type { Cell, Column } from "./table.js";
import type { Style } from "./text.js";

export interface FinishedExperiment {
  experiment: Experiment & { summary: Summary };
  /** The task's name in a suite's matrix. */
  row: string;
  /** For each rule that did not score some run, the reason. */
  unscored: ReadonlyMap<string, string>;
}

export interface RunReport {
  /** The suite's name, if the experiments belong to one. */
  suite: string | undefined;
  strict: boolean | undefined;
  finished: FinishedExperiment[];
}

export type Block =
  | { heading: string }
  | { text: string; style?: Style }
  /** A table. `reasons` holds one score reason per row. */
  | { columns: Column[]; rows: Cell[][]; reasons?: string[] };

const MAX_LISTED = 100;

const columnsOf = (labels: string[], figures: string[] = []): Column[] => [
  ...labels.map((title) => ({ title })),
  ...figures.map((title): Column => ({ title, align: "right" })),
];

export const runName = ({ name, repeat }: CaseResult, { runs, cases }: Summary): string =>
  runs > cases ? `${name} [${repeat}/${runs / cases}]` : name;

const andMore = (count: number, noun: string): Block[] =>
  count > MAX_LISTED ? [{ text: `The JSON report has ${counted(count - MAX_LISTED, `more ${noun}`)}.` }] : [];

function caseBlocks({ cases, summary }: FinishedExperiment["experiment"]): Block[] {
  const rows = cases.slice(0, MAX_LISTED).map((result): Cell[] => {
    const text = worstStatus(countStatuses(result.scores)) ?? "-";
    const style = NEEDS_ATTENTION.find(({ status }) => status === text)?.style;
    const output = result.output === null ? "-" : clip(asText(result.output), 50);
    const tokens = String(result.usage?.total_tokens ?? "-");
    return [runName(result, summary), style ? { text, style } : text, output, lapse(result.duration), tokens];
  });
  return [
    { columns: columnsOf(["CASE", "STATUS", "OUTPUT"], ["TIME", "TOKENS"]), rows },
    ...andMore(cases.length, "run"),
  ];
}

function attentionBlocks({ cases, summary }: FinishedExperiment["experiment"]): Block[] {
  const entries = NEEDS_ATTENTION.flatMap(({ status, style }) =>
    cases.flatMap((result) =>
      result.scores
        .filter((score) => score.status === status)
        .map(({ rule, reason }) => ({ row: [{ text: status, style }, runName(result, summary), rule], reason })),
    ),
  );
  if (entries.length === 0) return [];
  const listed = entries.slice(0, MAX_LISTED);
  const table = { rows: listed.map(({ row }) => row), reasons: listed.map(({ reason }) => reason) };
  return [{ columns: columnsOf(["STATUS", "CASE", "RULE"]), ...table }, ...andMore(entries.length, "score")];
}

function ruleBlocks({ experiment: { summary }, unscored }: FinishedExperiment): Block[] {
  const rules = Object.entries(summary.rules);
  if (rules.length === 0) return [];
  const k = summary.runs / summary.cases;
  const titles = [...STATUSES, "pass rate", "mean"].map((title) => title.toUpperCase());
  const rows = rules.map(([name, { counts, pass_rate, mean, pass_at_k, pass_hat_k }]) => [
    name,
    ...STATUSES.map((status) => String(counts[status])),
    percent(pass_rate),
    mean?.toFixed(3) ?? "-",
    ...(k > 1 ? [pass_at_k, pass_hat_k].map((byK) => percent(byK[k] ?? null)) : []),
  ]);
  const idle = rules
    .filter(([, { counts }]) => worstStatus(counts) === null)
    .map(([name]) => ({ text: `${name} scored nothing. ${unscored.get(name) ?? ""}`.trim() }));
  return [{ columns: columnsOf(["RULE"], k > 1 ? [...titles, `PASS@${k}`, `PASS^${k}`] : titles), rows }, ...idle];
}

const GROUP_TITLES = ["CASES", "ERRORS", "PASS RATE", "MEAN TIME", "TOKENS"];

const groupCells = ({ cases, errors, pass_rate, latency, tokens }: GroupSummary): string[] => [
  String(cases),
  String(errors),
  percent(pass_rate),
  latency ? lapse(latency.mean) : "-",
  String(tokens?.total_tokens ?? "-"),
];

function* totalBlocks({ cases, runs, counts, latency, tokens }: Summary, strict: boolean | undefined): Iterable<Block> {
  const costs = [
    latency && `Latency: mean ${lapse(latency.mean)}, median ${lapse(latency.p50)}, p95 ${lapse(latency.p95)}.`,
    tokens && `Tokens: ${tokens.input_tokens} in, ${tokens.output_tokens} out.`,
  ].filter(Boolean);
  if (costs.length > 0) yield { text: costs.join(" ") };
  const present = STATUSES.filter((status) => counts[status] > 0);
  const totals = present.map((status) => `${counts[status]} ${status}`).join(", ") || "no scores";
  const doubtful = counts.inconclusive > 0 || counts.pass === 0;
  yield {
    text: `${counted(cases, "case")}${runs > cases ? `, ${runs} runs` : ""}: ${totals}`,
    style: present.some((status) => blocks(status, strict)) ? "red" : doubtful ? "yellow" : "green",
  };
}

function matrixBlock(finished: readonly FinishedExperiment[]): Block {
  const datasets = [...new Set(finished.map(({ experiment }) => experiment.dataset))];
  const rows = [...new Set(finished.map(({ row }) => row))].map((task) => [
    task,
    ...datasets.map((dataset) => {
      const { summary } =
        finished.find((one) => one.row === task && one.experiment.dataset === dataset)?.experiment ?? {};
      // The pass rate excludes errors and inconclusive scores, so their counts are shown beside it.
      const undecided = (["error", "inconclusive"] as const)
        .filter((status) => summary?.counts[status])
        .map((status) => `${summary?.counts[status]} ${status}`);
      return [percent(summary?.pass_rate ?? null), ...undecided].join(", ");
    }),
  ]);
  return { columns: columnsOf(["PASS RATE"], datasets), rows };
}

export function* blocksOf({ suite, strict, finished }: RunReport): Iterable<Block> {
  for (const one of finished) {
    const { experiment } = one;
    yield { heading: suite === undefined ? `${experiment.name} on ${experiment.dataset}` : experiment.name };
    if (suite === undefined) yield* caseBlocks(experiment);
    yield* attentionBlocks(experiment);
    yield* ruleBlocks(one);
    for (const [key, groups] of Object.entries(experiment.summary.by)) {
      const rows = Object.entries(groups).map(([value, group]) => [value, ...groupCells(group)]);
      yield { columns: columnsOf([key], GROUP_TITLES), rows };
    }
    yield* totalBlocks(experiment.summary, strict);
  }
  if (suite !== undefined) yield* [{ heading: suite }, matrixBlock(finished)];
}

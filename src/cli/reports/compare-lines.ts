import type { CaseChange, Comparison, RuleChange } from "../../experiments/compare/compare.js";
import type { GateDecision } from "../../experiments/compare/gate.js";
import {
  caveatsOf,
  changeText,
  detailOf,
  figureText,
  growthText,
  intervalText,
  MEASURE_NAMES,
  SECTIONS,
  titleOf,
} from "../../experiments/compare/wording.js";
import type { CaseRuleResult } from "../../experiments/report/cases.js";
import { counted, printable } from "../../util/phrases.js";
import { clip } from "../../util/value.js";
import { type Column, tableLines } from "./table.js";
import type { Paint } from "./text.js";

/** These limits keep a report with four full lists near GitHub's limit of 65,536 characters for a comment. */
const MAX_CASES = 30;
const MAX_REASON_LENGTH = 400;

const RULE_COLUMNS: Column[] = [
  { title: "Rule" },
  { title: "Measure" },
  ...["Cases", "Before", "After", "Change", "95% interval", "Worse", "Better", "Lost"].map(
    (title): Column => ({ title, align: "right" }),
  ),
];
const CASE_COLUMNS: Column[] = ["Case", "Rule", "Before", "After", "Reason"].map((title) => ({ title }));

const ruleCells = (row: RuleChange): string[] => [
  row.rule,
  MEASURE_NAMES[row.measure],
  String(row.paired),
  figureText(row.measure, row.before),
  figureText(row.measure, row.after),
  changeText(row.measure, row.change),
  intervalText(row),
  ...[row.regressed, row.improved, row.lost].map(String),
];

const resultText = (result: CaseRuleResult) =>
  [result.status ?? "no score", detailOf(result)].filter(Boolean).join(", ");

const caseCells = (change: CaseChange): string[] => [
  clip(change.case, 200),
  change.rule,
  resultText(change.before),
  resultText(change.after),
  clip(change.after.reason ?? "", MAX_REASON_LENGTH),
];

const sectionsOf = (comparison: Comparison) =>
  SECTIONS.filter(({ key }) => comparison[key].length > 0).map(({ key, title }) => {
    const { length } = comparison[key];
    const cut = length > MAX_CASES ? `, of which ${MAX_CASES} are shown; --format json lists them all` : "";
    return { key, title: `${title} (${length}${cut})`, rows: comparison[key].slice(0, MAX_CASES).map(caseCells) };
  });

const subjectOf = ({ before, after, cases }: Comparison) =>
  `${titleOf(before)} → ${titleOf(after)}, on ${counted(cases, "case")} in common`;

function costsOf({ duration, tokens }: Comparison): string[] {
  const line = (name: string, cost: typeof duration, text: (value: number) => string) =>
    cost.before === null || cost.after === null
      ? []
      : `Mean ${name}: ${text(cost.before)} → ${text(cost.after)}${growthText(cost) && ` (${growthText(cost)})`}`;
  return [
    line("latency", duration, (seconds) => `${seconds.toFixed(3)} s`),
    line("tokens", tokens, (count) => count.toFixed(0)),
  ].flat();
}

function headlineOf({ regressed, lost }: Comparison, { status }: GateDecision): string {
  if (status === "inconclusive") return "Inconclusive";
  const caveats = [
    regressed.length > 0 && counted(regressed.length, "regression"),
    lost.length > 0 && `${counted(lost.length, "score")} no longer judged`,
  ].filter(Boolean);
  return `${status === "fail" ? "Failed" : "Passed"}${caveats.length > 0 ? `, with ${caveats.join(" and ")}` : ""}`;
}

const SECTION_STYLES = { regressed: "red", lost: "yellow", improved: "green", gained: "bold" } as const;
const VERDICT_STYLES = { pass: "green", fail: "red", inconclusive: "yellow" } as const;

export function* comparisonTable(comparison: Comparison, verdict: GateDecision, paint: Paint): Iterable<string> {
  yield* [paint("bold", printable(subjectOf(comparison))), ""];
  yield* tableLines(RULE_COLUMNS, comparison.rules.map(ruleCells), paint);
  for (const { key, title, rows } of sectionsOf(comparison))
    yield* ["", paint(SECTION_STYLES[key], title), ...tableLines(CASE_COLUMNS, rows, paint)];
  const notes = [...costsOf(comparison), ...caveatsOf(comparison).map((text) => paint("yellow", printable(text)))];
  if (notes.length > 0) yield* ["", ...notes];
  yield* ["", paint(VERDICT_STYLES[verdict.status], headlineOf(comparison, verdict))];
  yield* verdict.reasons.map((reason) => `  ${printable(reason)}`);
}

/** Escapes users' text, so that it cannot become markup, a link or a mention. */
const escaped = (text: string) =>
  printable(text)
    .replace(/[\\`*_[\]<>|~&$#]|:(?=\/\/)|(?<=www)\./gi, "\\$&")
    .replaceAll("@", "@\u200b");

function markdownTable(columns: readonly Column[], rows: readonly string[][]): string[] {
  const line = (cells: string[]) => `| ${cells.join(" | ")} |`;
  const heading = [columns.map(({ title }) => title), columns.map(({ align }) => (align ? "---:" : "---"))];
  return [...heading, ...rows.map((row) => row.map(escaped))].map(line);
}

export function* comparisonMarkdown(comparison: Comparison, verdict: GateDecision): Iterable<string> {
  const list = (items: string[]) => (items.length > 0 ? ["", ...items.map((item) => `- ${escaped(item)}`)] : []);
  yield* [`## ${headlineOf(comparison, verdict)}`, "", escaped(subjectOf(comparison)), ...list(verdict.reasons), ""];
  yield* markdownTable(RULE_COLUMNS, comparison.rules.map(ruleCells));
  yield* list([...costsOf(comparison), ...caveatsOf(comparison)]);
  for (const { title, rows } of sectionsOf(comparison))
    yield* ["", `### ${title}`, "", ...markdownTable(CASE_COLUMNS, rows)];
}

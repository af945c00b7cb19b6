import type { CaseRuleResult } from "../report/cases.js";
import type { ExperimentReport } from "../report/report.js";
import type { Comparison, RuleChange, RuleMetric } from "./compare.js";

const NONE = "–";
const MAX_NAMES = 20;

export const MEASURE_NAMES = { pass_rate: "pass rate", mean: "mean" };

/** The lists of cases, the most important first. */
export const SECTIONS = [
  { key: "regressed", title: "Regressed" },
  { key: "lost", title: "No longer judged" },
  { key: "improved", title: "Improved" },
  { key: "gained", title: "Newly judged" },
] as const;

export function figureText(measure: RuleMetric, figure: number | null): string {
  if (figure === null) return NONE;
  if (measure === "mean") return figure.toFixed(3);
  // Rounding must not hide that something passed or failed.
  return `${figure === 0 || figure === 1 ? figure * 100 : Math.min(Math.max(figure * 100, 0.1), 99.9).toFixed(1)}%`;
}

function signed(measure: RuleMetric, change: number): string {
  if (change === 0) return "0";
  const [size, digits] = measure === "mean" ? [Math.abs(change), 3] : [Math.abs(change) * 100, 1];
  return `${change < 0 ? "-" : "+"}${size < 10 ** -digits ? size.toPrecision(1) : size.toFixed(digits)}`;
}

export const changeText = (measure: RuleMetric, change: number | null): string =>
  change === null ? NONE : `${signed(measure, change)}${measure === "mean" ? "" : " pts"}`;

export const intervalText = ({ measure, interval }: RuleChange): string =>
  interval ? `${signed(measure, interval.low)} to ${signed(measure, interval.high)}` : NONE;

/** The result's value as text, unless its status already implies the value. */
export function detailOf({ status, pass_rate, mean }: CaseRuleResult): string {
  if (status === "scored" && mean !== null) return figureText("mean", mean);
  return status === "fail" && pass_rate ? `${figureText("pass_rate", pass_rate)} pass` : "";
}

export const titleOf = ({ name, task }: Pick<ExperimentReport, "name" | "task">): string =>
  name && task && !name.includes(task) ? `${name} (${task})` : name || task || "Unnamed";

/** What was not compared, or may not be comparable. */
export function caveatsOf({ only_before, only_after, edited }: Comparison): string[] {
  const lists: [string, string[]][] = [
    ["Rules only before, not compared", only_before.rules],
    ["Rules only after, not compared", only_after.rules],
    ["Cases only before, not compared", only_before.cases],
    ["Cases only after, not compared", only_after.cases],
    ["Cases that were compared although their inputs or expected output changed", edited],
  ];
  return lists
    .filter(([, names]) => names.length > 0)
    .map(([what, names]) => {
      const more = names.length > MAX_NAMES ? ` and ${names.length - MAX_NAMES} more` : "";
      return `${what}: ${names.slice(0, MAX_NAMES).join(", ")}${more}.`;
    });
}

/** The relative change, such as "+12%". Empty if there is no earlier value to divide by. */
export function growthText({ before, after }: Comparison["duration"]): string {
  if (!before || after === null) return "";
  const percent = Math.round((after / before - 1) * 100);
  return `${percent > 0 ? "+" : ""}${percent}%`;
}

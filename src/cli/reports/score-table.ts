import { STATUSES, type Status } from "../../evaluators/outcome.js";
import { counted, printable } from "../../util/phrases.js";
import { type CheckReport, tally } from "./report.js";
import { type Cell, type Column, tableLines } from "./table.js";
import type { Paint, Style } from "./text.js";

export const NEEDS_ATTENTION: readonly { status: Status; style: Style }[] = [
  { status: "fail", style: "red" },
  { status: "error", style: "red" },
  { status: "inconclusive", style: "yellow" },
];

/** Rounds down, so that 100% means no failure. */
export const percent = (rate: number | null): string =>
  rate === null ? "-" : `${Math.floor(rate * 1000 + 1e-9) / 10}%`;

function* attentionLines(report: CheckReport, paint: Paint): Iterable<string> {
  const entries = NEEDS_ATTENTION.flatMap(({ status, style }) =>
    report.entries.filter(({ score }) => score.status === status).map((entry) => ({ ...entry, style })),
  );
  if (entries.length === 0) return;
  const columns = ["STATUS", "RULE", "TRACE", "SPAN"].map((title) => ({ title }));
  const rows = entries.map(({ score, span, style }): Cell[] => [
    { text: score.status, style },
    score.rule,
    score.trace_id,
    span ?? "-",
  ]);
  for (const [index, line] of tableLines(columns, rows, paint).entries()) {
    yield line;
    // The reason gets its own line, because the trace id and span id already fill the width of most terminals.
    const entry = entries[index - 1];
    if (entry) yield `  ${printable(entry.score.reason)}`;
  }
  yield "";
}

function ruleLines(report: CheckReport, paint: Paint): string[] {
  const figures = [...STATUSES, "pass rate"].map((title): Column => ({ title: title.toUpperCase(), align: "right" }));
  const rows = [...report.rules].map(([name, { entries }]) => {
    const { counts, pass_rate } = tally(entries);
    return [name, ...STATUSES.map((status) => String(counts[status])), percent(pass_rate)];
  });
  return tableLines([{ title: "RULE" }, ...figures], rows, paint);
}

/** Lists the rules that checked nothing. Otherwise a rule with a misspelt tool name would seem to always pass. */
function* idleRuleLines(report: CheckReport): Iterable<string> {
  for (const [name, { entries, unscored }] of report.rules) {
    const [first] = entries;
    if (!first) yield printable(`${name} scored nothing: ${[...unscored].join(" ")}`);
    else if (entries.every(({ score }) => score.status === "skip")) {
      yield printable(`${name} only skipped: ${first.score.reason}`);
    }
  }
}

/** Yields the failed, errored and inconclusive scores, a row per rule, the rules that checked nothing, and totals. */
export function* scoreTableLines(report: CheckReport, paint: Paint): Iterable<string> {
  yield* attentionLines(report, paint);
  yield* ruleLines(report, paint);
  yield "";
  yield* idleRuleLines(report);

  const { counts } = tally(report.entries);
  const totals = STATUSES.filter((status) => counts[status] > 0).map((status) => `${counts[status]} ${status}`);
  const style = report.blocking > 0 ? "red" : counts.inconclusive > 0 || counts.pass === 0 ? "yellow" : "green";
  yield paint(style, `${counted(report.traces, "trace")}: ${totals.join(", ") || "no scores"}`);
}

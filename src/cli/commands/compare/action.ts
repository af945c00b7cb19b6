import { compareReports } from "../../../experiments/compare/compare.js";
import { type Gate, gateDecisionOf } from "../../../experiments/compare/gate.js";
import { readReport } from "../../../experiments/report/report.js";
import { comparisonMarkdown, comparisonTable } from "../../reports/compare-lines.js";
import { jsonLines, print } from "../../reports/output.js";
import { paintFor } from "../../reports/text.js";

export interface CompareOptions extends Gate {
  format: "table" | "json" | "markdown";
}

const EXIT_CODES = { pass: 0, fail: 1, inconclusive: 2 };

/** Prints the comparison, and returns the exit code. */
export async function compareFiles(before: string, after: string, options: CompareOptions): Promise<number> {
  const named = async (file: string) => {
    const report = await readReport(file);
    return { ...report, name: report.name ?? file };
  };
  const comparison = compareReports(await named(before), await named(after));
  const verdict = gateDecisionOf(comparison, options);
  const { rules, ...rest } = comparison;
  const formats = {
    table: () => comparisonTable(comparison, verdict, paintFor(process.stdout)),
    markdown: () => comparisonMarkdown(comparison, verdict),
    json: () => jsonLines("rules", rules, { ...rest, verdict }),
  };
  await print(formats[options.format]());
  return EXIT_CODES[verdict.status];
}

import { readConfig } from "../../../config/load.js";
import { evaluateAll } from "../../../rules/evaluate-all.js";
import { InputError } from "../../../util/errors.js";
import { configFile, loadTraces } from "../../load-inputs.js";
import { junitLines } from "../../reports/junit.js";
import { jsonLines, print, warn } from "../../reports/output.js";
import { CheckReport } from "../../reports/report.js";
import { scoreTableLines } from "../../reports/score-table.js";
import { paintFor } from "../../reports/text.js";

export interface CheckOptions {
  config?: string;
  format: "table" | "json" | "junit";
  strict?: boolean;
}

const FORMATS: Record<CheckOptions["format"], (report: CheckReport) => Iterable<string>> = {
  table: (report) => scoreTableLines(report, paintFor(process.stdout)),
  json: (report) => jsonLines("scores", report.scores, { summary: report.summary() }),
  junit: junitLines,
};

const noRules = (file: string | undefined) =>
  new InputError(
    "no_rules",
    file === undefined
      ? "There are no rules to check. Pass --config FILE, set SPANJUDGE_CONFIG, or write ./spanjudge.yaml."
      : `${file} has no enabled rules. Add one under "rules", or enable one.`,
  );

/** Scores the files, prints the report and returns the exit code. */
export async function checkFiles(files: readonly string[], options: CheckOptions): Promise<number> {
  const file = configFile(options.config);
  const config = await readConfig(file);
  if (!config.rules.some((rule) => rule.enabled)) throw noRules(file);

  const report = new CheckReport(config.rules, options.strict ?? false);
  for await (const evaluated of evaluateAll(await loadTraces(files, config), config)) report.add(evaluated);
  if (report.scores.length === 0) warn("No rule scored any trace. Check the rules' `when`, `each` and `sample`.");
  await print(FORMATS[options.format](report));
  return report.blocking > 0 ? 1 : 0;
}

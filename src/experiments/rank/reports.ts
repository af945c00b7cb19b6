import { basename, extname } from "node:path";
import { InputError } from "../../util/errors.js";
import { valuesEqual } from "../../util/value.js";
import type { ExperimentReport } from "../report/report.js";
import { byText, type Contest, type ContestCase, newContestCase } from "./answers-by-case.js";

type ReportWithFile = ExperimentReport & { file: string };

/** Ways to name the versions. The first one that gives every report a unique name is used. */
const NAMINGS: ((report: ReportWithFile) => string)[] = [
  ({ name }) => name ?? "",
  ({ file }) => basename(file, extname(file)),
  ({ file }) => file,
];

/** Each report is a version, and cases are matched by name. */
export function contestOfReports(reports: readonly ReportWithFile[]): Contest {
  const nameOf = NAMINGS.find((naming) => new Set(reports.map(naming).filter(Boolean)).size === reports.length);
  if (!nameOf)
    throw new InputError("repeated_report", "The same report was given twice. Give each version's report once.");

  const questions = new Map<string, ContestCase>();
  for (const report of reports.toSorted((a, b) => byText(nameOf(a), nameOf(b)))) {
    const version = nameOf(report);
    for (const { name, inputs, expected_output, output, error } of report.cases) {
      const question = questions.get(name) ?? newContestCase(name, inputs, expected_output);
      questions.set(name, question);
      question.reference ??= expected_output;
      const sameReference = expected_output === null || valuesEqual(question.reference, expected_output);
      if (!valuesEqual(question.request, inputs) || !sameReference) {
        const what = `The case "${name}" has ${sameReference ? "different inputs" : "a different expected output"} in ${report.file}`;
        throw new InputError(
          "different_cases",
          `${what} than in another report. Run the versions on the same dataset.`,
        );
      }
      if (error !== null) question.failures.push({ version, error });
      else if (output !== null) question.answers.set(version, [...(question.answers.get(version) ?? []), output]);
    }
  }
  return { versions: reports.map(nameOf), questions: [...questions.values()] };
}

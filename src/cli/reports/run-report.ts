import { printable } from "../../util/phrases.js";
import { junitLines } from "./junit.js";
import { jsonLines } from "./output.js";
import { CheckReport } from "./report.js";
import { blocksOf, type FinishedExperiment, type RunReport, runName } from "./run-blocks.js";
import { markdownLines, terminalLines } from "./run-layout.js";
import { paintFor } from "./text.js";

/** Inserts the fields of `head` at the start of the JSON object that `jsonLines` yields. */
function* withHead(head: object, lines: Iterable<string>): Iterable<string> {
  let opening: string | undefined = `${printable(JSON.stringify(head)).slice(0, -1)},`;
  for (const line of lines) {
    yield opening ? opening + line.slice(1) : line;
    opening = undefined;
  }
}

const experimentLines = ({ experiment: { cases, summary, ...head } }: FinishedExperiment): Iterable<string> =>
  withHead(head, jsonLines("cases", cases, { summary }));

function* reportJson({ suite, finished }: RunReport): Iterable<string> {
  if (suite !== undefined) {
    const matrix = finished.map(({ row, experiment: { dataset, summary } }) => {
      const { counts, pass_rate } = summary;
      return { task: row, dataset, counts, pass_rate };
    });
    yield `${printable(JSON.stringify({ name: suite, matrix })).slice(0, -1)},"experiments":[`;
  }
  for (const [index, one] of finished.entries()) {
    if (index > 0) yield ",";
    yield* experimentLines(one);
  }
  if (suite !== undefined) yield "]}";
}

/** The same JUnit report as `spanjudge check` writes, with each test named after its dataset case. */
function reportJunit({ suite, strict = false, finished }: RunReport): Iterable<string> {
  const named = (experiment: { name: string }, rule: string) =>
    suite === undefined ? rule : `${experiment.name}: ${rule}`;
  const rules = finished.flatMap(({ experiment }) =>
    Object.keys(experiment.summary.rules).map((rule) => ({ name: named(experiment, rule) })),
  );
  const report = new CheckReport(rules, strict);
  for (const { experiment, unscored } of finished) {
    for (const [rule, reason] of unscored) report.rules.get(named(experiment, rule))?.unscored.add(reason);
    for (const result of experiment.cases) {
      const subject = runName(result, experiment.summary);
      for (const score of result.scores)
        report.enter({
          score: { ...score, rule: named(experiment, score.rule) },
          span: score.span_ids[0],
          subject,
          seconds: result.duration,
        });
    }
  }
  return junitLines(report);
}

export const RUN_FORMATS = {
  table: (report: RunReport) => terminalLines(blocksOf(report), paintFor(process.stdout)),
  json: reportJson,
  junit: reportJunit,
  markdown: (report: RunReport) => markdownLines(blocksOf(report)),
};

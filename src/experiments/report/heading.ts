import type { Score } from "../../rules/score.js";
import type { ExperimentReport, ReportHeader } from "./report.js";
import { type Summary, summarise } from "./summary.js";

/** The fields of a report that a list of experiments shows. */
export type Heading = ReportHeader & { summary: Summary };

/** The summary is recomputed, so that it always agrees with the cases. */
export function headingOf({ cases, ...about }: ExperimentReport): Heading {
  const results = cases.map((run) => ({
    ...run,
    repeat: 1,
    trace_id: run.trace_id ?? "",
    duration: run.duration ?? 0,
    // A summary reads only the rule, status and value of each score.
    scores: run.scores as Score[],
  }));
  const summary = summarise(results);
  if (cases.some(({ duration }) => duration === null))
    for (const group of [summary, ...Object.values(summary.by).flatMap((groups) => Object.values(groups))])
      group.latency = null;
  return { ...about, summary };
}

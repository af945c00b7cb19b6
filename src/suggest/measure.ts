import { type Config, compileConfig } from "../config/load.js";
import { evaluateAll } from "../rules/evaluate-all.js";
import { countStatuses, type Score, type StatusCounts } from "../rules/score.js";
import type { RawTrace } from "../trace/raw.js";
import type { Trace } from "../trace/trace.js";
import type { Candidate } from "./candidate.js";

export interface Measured extends Candidate {
  counts: StatusCounts;
  failures: Score[];
}

/** Runs the candidates as `check` would, so that the reported counts match what the user will see. */
export async function measure(
  candidates: readonly Candidate[],
  traces: readonly (RawTrace | Trace)[],
  { reading, settings }: Config,
): Promise<Measured[]> {
  const { rules } = await compileConfig({
    value: {
      // Compiling sets the depth limit for the whole process, so it must stay what the config says.
      limits: { query_depth: settings.limits.query_depth },
      rules: candidates.map(({ scope, check }, index) => ({ name: String(index), scope, check })),
    },
    source: "suggested rules",
  });
  const measured = candidates.map((candidate): Measured => ({ ...candidate, counts: countStatuses([]), failures: [] }));
  for await (const { evaluation } of evaluateAll(traces, { rules, reading }))
    for (const score of evaluation.scores) {
      const rule = measured[Number(score.rule)];
      if (!rule) continue;
      rule.counts[score.status]++;
      if (score.status === "fail") rule.failures.push(score);
    }
  return measured;
}

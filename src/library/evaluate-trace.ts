import type { Score } from "../rules/score.js";
import { scoreTraces } from "./scoring.js";
import type { Rules, Trace } from "./types.js";

/** The scores of a trace. Given a list, those of each trace and then those of each conversation among them. */
export async function evaluateTrace(trace: Trace | readonly Trace[], rules: Rules): Promise<Score[]> {
  // A single turn would be scored as a whole conversation, and could fail for something that another turn did.
  const { scores } = await scoreTraces([trace].flat(), rules, (all) =>
    Array.isArray(trace) ? all : all.filter(({ scope }) => scope === "trace"),
  );
  return scores;
}

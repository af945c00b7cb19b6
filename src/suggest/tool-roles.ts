import { groupBy } from "../evaluators/contracts/common/collections.js";
import { isMap } from "../util/value.js";
import { tally } from "./candidate.js";
import type { Call, Run } from "./runs.js";
import { namesAnId, valuesOf } from "./values.js";

/** A tool is a source if more than this share of its calls return a value that a later call uses. */
const SOURCE_SHARE = 0.2;

function isNote({ arguments: given, result }: Call): boolean {
  const entries = isMap(given) ? Object.entries(given) : [];
  const [key = "", text] = entries[0] ?? [];
  if (entries.length !== 1 || typeof text !== "string" || namesAnId(key) || !/\s/.test(text)) return false;
  // An empty result is often not recorded at all.
  return result === undefined || result === null || result === "" || result === text;
}

/** The tools that take one free text and return nothing new, as a scratchpad does. */
export function notepads(runs: readonly Run[]): Set<string> {
  const calls = runs.flatMap((run) => run.calls.filter(({ outcome }) => outcome === "succeeded"));
  const byTool = groupBy(calls, ({ tool }) => tool);
  return new Set([...byTool].filter(([, ofTool]) => ofTool.every(isNote)).map(([tool]) => tool));
}

/** The tools that the agent calls to learn values for later calls. To repeat such a call does no harm. */
export function sources(runs: readonly Run[]): Set<string> {
  const made = new Map<string, number>();
  const used = new Map<string, number>();
  for (const { calls } of runs) {
    // Null for a value that the agent had before any result showed it.
    const origins = new Map<string, Call | null>();
    const useful = new Set<Call>();
    for (const call of calls) {
      for (const texts of valuesOf(call, "arguments").values())
        for (const text of texts) {
          const origin = origins.get(text);
          if (origin) useful.add(origin);
          else origins.set(text, null);
        }
      if (call.outcome !== "succeeded") continue;
      tally(made, call.tool);
      for (const texts of valuesOf(call, "result").values())
        for (const text of texts) if (text.length > 2 && !origins.has(text)) origins.set(text, call);
    }
    for (const { tool } of useful) tally(used, tool);
  }
  return new Set(
    [...used].filter(([tool, count]) => count / (made.get(tool) ?? 1) > SOURCE_SHARE).map(([tool]) => tool),
  );
}

import { addTo } from "../util/collections.js";
import { meetsThresholds, type Thresholds, tally } from "./candidate.js";
import { isOwn, type Run } from "./runs.js";

const LIMITS = { toolsOfSet: 3, sets: 8 };
/** Tools that often run together are steps of one job, and not two ways to do it. */
const MAX_OVERLAP = 0.1;

/** For each tool, and each run that calls it: the tools that had succeeded before its first call. */
function toolsBefore(runs: readonly Run[]): Map<string, string[][]> {
  const before = new Map<string, string[][]>();
  for (const { calls } of runs) {
    const called = new Set<string>();
    const succeeded = new Set<string>();
    for (const call of calls) {
      if (!called.has(call.tool) && isOwn(call)) addTo(before, call.tool, [...succeeded]);
      called.add(call.tool);
      if (call.outcome === "succeeded") succeeded.add(call.tool);
    }
  }
  return before;
}

/** Starting from one tool, adds the tool that covers most of the remaining runs, until enough runs are covered. */
function cover(start: string, runs: readonly string[][], thresholds: Thresholds): string[] | undefined {
  const chosen = [start];
  for (;;) {
    const [gained, shared] = [new Map<string, number>(), new Map<string, number>()];
    let covered = 0;
    for (const tools of runs) {
      const isCovered = chosen.some((tool) => tools.includes(tool));
      covered += Number(isCovered);
      for (const tool of tools) tally(isCovered ? shared : gained, tool);
    }
    if (meetsThresholds(covered, runs.length, thresholds)) return chosen.length > 1 ? chosen.sort() : undefined;
    const [next] = [...gained]
      .filter(([tool, count]) => count > 1 && (shared.get(tool) ?? 0) <= MAX_OVERLAP * (count + covered))
      .sort((a, b) => b[1] - a[1]);
    if (!next || chosen.length === LIMITS.toolsOfSet) return undefined;
    chosen.push(next[0]);
  }
}

/** `cover` sees only the calls before one tool, and two tools may still meet later in the run. */
function rarelyMeet(set: readonly string[], runs: readonly Run[]): boolean {
  const used = runs
    .map(({ calls }) => set.filter((tool) => calls.some((call) => call.tool === tool && call.outcome === "succeeded")))
    .filter((tools) => tools.length > 0);
  const isRare = (tool: string) => {
    const withTool = used.filter((tools) => tools.includes(tool));
    return withTool.filter((tools) => tools.length > 1).length <= withTool.length / 2;
  };
  return set.every(isRare);
}

/** Sets of tools that stand in for each other: before some tool, nearly every run calls one of them, and few call two. */
export function alternatives(runs: readonly Run[], thresholds: Thresholds): string[][] {
  const found = new Map<string, number>();
  for (const before of toolsBefore(runs).values()) {
    const counts = new Map<string, number>();
    for (const tools of before) for (const tool of tools) tally(counts, tool);
    const partial = [...counts].filter(([, count]) => count / before.length < thresholds.minSupport);
    for (const [start] of partial.sort((a, b) => b[1] - a[1]).slice(0, LIMITS.sets)) {
      const set = cover(start, before, thresholds);
      if (set) found.set(JSON.stringify(set), (found.get(JSON.stringify(set)) ?? 0) + before.length);
    }
  }
  const sets = [...found].sort((a, b) => b[1] - a[1]).map(([set]) => JSON.parse(set) as string[]);
  const holdsAnother = (set: string[]) =>
    set.some((spare) => found.has(JSON.stringify(set.filter((tool) => tool !== spare))));
  return sets.filter((set) => !holdsAnother(set) && rarelyMeet(set, runs)).slice(0, LIMITS.sets);
}

import type { Scope } from "../rules/rule.js";
import { type Candidate, meetsThresholds, queryFor, type Thresholds } from "./candidate.js";
import { isOwn, type Run } from "./runs.js";

/** Whether nearly every run begins with one of these tools, as with a sign-in. */
export function opensRuns(runs: readonly Run[], tools: readonly string[], thresholds: Thresholds): boolean {
  const openers = runs.flatMap(({ calls: [call] }) => (call && isOwn(call) ? call.tool : []));
  return meetsThresholds(openers.filter((tool) => tools.includes(tool)).length, openers.length, thresholds);
}

/** One rule for all other tools, in place of a rule for each. */
export function openingCandidate(tools: string[], scope: Scope, includeHistory: boolean): Candidate {
  const first = tools.length > 1 ? { tool: tools } : queryFor(tools[0] ?? "");
  return {
    name: `${tools.join("-or-")}-first`,
    scope,
    check: {
      Precedes: { first, then: { kind: "tool", not_: first }, ...(includeHistory && { include_history: true }) },
    },
  };
}

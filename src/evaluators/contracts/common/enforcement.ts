import { pathObstacle } from "../../../query/before-call.js";
import type { CallRole, Path, Query, Selection } from "../../../query/types.js";
import type { Span } from "../../../trace/span.js";
import type { Check, CheckContext, Enforcement } from "../../evaluator.js";
import { type Outcome, skip } from "../../outcome.js";

/** The queries that a check selects calls with, and the paths that it reads on them, by the role of those calls. */
type Reads = Partial<Record<CallRole, readonly (Query | Path | undefined)[]>>;

function obstacleOf(read: Query | Path, role: CallRole): string | undefined {
  if ("source" in read) return pathObstacle(read, role);
  if (read.selectsOnlyCalls) return read.obstacle(role);
  return `a guard sees only tool calls, and the query for ${read.label} has neither \`tool\` nor \`kind: tool\``;
}

export function enforcementOf(reads: Reads): Enforcement {
  const roles = ["proposed", "earlier"] as const;
  return {
    obstacle: roles.flatMap((role) => reads[role]?.map((read) => read && obstacleOf(read, role))).find(Boolean),
  };
}

export const ONLY_AFTERWARDS = "it can be decided only once the run is over";

export const enforcementOfAll = (checks: readonly Check[]): Enforcement => ({
  obstacle: checks
    .map(({ enforcement }) =>
      enforcement ? enforcement.obstacle : "one of its parts can be decided only once the run is over",
    )
    .find(Boolean),
  needsUser: checks.some(({ enforcement }) => enforcement?.needsUser),
});

/** The steps that a check may name as offenders. In a guard, that is the proposed call alone. */
export function subjectsAmong({ proposed }: CheckContext, selection: Selection): Selection {
  if (!proposed) return selection;
  const only = (steps: readonly Span[]) => (steps.at(-1) === proposed ? [proposed] : []);
  return { matches: only(selection.matches), maybes: only(selection.maybes), gap: null };
}

/** In a guard, the outcome for a proposed call that is not among the selected ones. */
export function unlessConcerned({ proposed }: CheckContext, { matches, maybes }: Selection): Outcome | undefined {
  const isOther = proposed && matches.at(-1) !== proposed && maybes.at(-1) !== proposed;
  return isOther ? skip("The rule is about other calls") : undefined;
}

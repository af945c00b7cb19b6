import { pathObstacle } from "../../../query/before-call.js";
import { MAYBE, NO, YES } from "../../../query/three-valued-logic.js";
import type { CallRole, Path, Query, Selection } from "../../../query/types.js";
import type { Span } from "../../../trace/span.js";
import type { Trace } from "../../../trace/trace.js";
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

/** The proposed call, if it matches. Most rules are about other tools, and so never read the history. */
export function selectProposed(trace: Trace, proposed: Span, query: Query): Selection {
  const truth = query.test(trace, proposed);
  return { matches: truth === YES ? [proposed] : [], maybes: truth === MAYBE ? [proposed] : [], gap: null };
}

/** In a guard, the outcome for a proposed call that the query does not match. */
export const unlessConcerned = ({ trace, proposed }: CheckContext, query: Query): Outcome | undefined =>
  proposed && query.test(trace, proposed) === NO ? skip("The rule is about other calls") : undefined;

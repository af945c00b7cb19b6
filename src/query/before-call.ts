// Which queries a guard can answer. It knows tool calls and their order, and no other spans, attributes or durations.
import { keysGiven, type QuerySpec } from "./spec.js";
import type { CallRole, Path } from "./types.js";

const KNOWN_KEYS = new Set<keyof QuerySpec>([
  "tool",
  "kind",
  "name_equals",
  "name_contains",
  "name_matches_regex",
  "failed",
  "outcome",
  "where",
  "and_",
  "or_",
  "not_",
  "preceded_by",
]);

const OF_ANY_CALL = ["arguments", "input", "tool", "name", "kind", "outcome", "failed"];
const OF_FINISHED_CALL = ["result", "output", "documents"];

/** Why a guard cannot read this path on a call, as a clause. */
export function pathObstacle({ firstKey = "", source }: Path, role: CallRole): string | undefined {
  if (OF_ANY_CALL.includes(firstKey)) return undefined;
  if (!OF_FINISHED_CALL.includes(firstKey)) return `a guard does not know \`${source}\``;
  return role === "earlier" ? undefined : `\`${source}\` is not known before the call has run`;
}

/** Why a guard cannot test a call with this query, as a clause. `onlyCalls` says whether a query selects only tool calls. */
export function queryObstacle(
  spec: QuerySpec,
  role: CallRole,
  onlyCalls: (spec: QuerySpec) => boolean,
): string | undefined {
  const unknown = keysGiven(spec).find((key) => !KNOWN_KEYS.has(key));
  if (unknown) return `a guard cannot test \`${unknown}\``;
  const { preceded_by, where = [], and_ = [], or_ = [], not_ } = spec;
  if (preceded_by && !onlyCalls(preceded_by)) return "a guard sees only tool calls, and `preceded_by` names no `tool`";
  return [
    ...where.map(({ path }) => pathObstacle(path, role)),
    ...[...and_, ...or_, ...(not_ ? [not_] : [])].map((part) => queryObstacle(part, role, onlyCalls)),
    preceded_by && queryObstacle(preceded_by, "earlier", onlyCalls),
  ].find(Boolean);
}

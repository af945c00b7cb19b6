import { useEffect, useState } from "preact/hooks";
import type { Status } from "../../evaluators/outcome.js";
import type { Score, Unscored } from "../../rules/score.js";
import type { TraceView } from "../../trace/view.js";
import { useApi } from "../api.js";
import type { Loaded } from "../request-state.js";

export interface Scored {
  pending: boolean;
  scores: Score[];
  unscored: Unscored[];
}

export type ScoredTrace = TraceView & Scored;

/** Loads a trace or a conversation, and reloads it until scoring has finished. */
export function useScored<T extends Scored>(route: string): Loaded<T> {
  const [pending, setPending] = useState(false);
  const loaded = useApi<T>(route, { everySeconds: pending ? 2 : undefined });
  useEffect(() => setPending(loaded.data?.pending ?? false), [loaded.data]);
  return loaded;
}

const URGENCY: Record<Status, number> = { fail: 0, error: 1, inconclusive: 2, pass: 3, scored: 4, skip: 5 };

/** The rules' scores, worst first. */
export const verdictsOf = (scores: readonly Score[]): Score[] =>
  scores
    .filter(({ source }) => source === "rule")
    .sort((a, b) => URGENCY[a.status] - URGENCY[b.status] || a.rule.localeCompare(b.rule));

export const isJudged = ({ details }: Score): boolean => typeof details.prompt === "string" && "raw" in details;

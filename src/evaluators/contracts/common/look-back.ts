import type { Query, Selection } from "../../../query/types.js";
import { withHistory } from "../../../trace/look-back.js";
import type { CheckContext } from "../../evaluator.js";
import { select, selectSubjects } from "./scope.js";

/** What a contract sees when it relates a step to earlier ones. */
export interface LookBack {
  /** Its trace also has the calls of the history, if they count. */
  context: CheckContext;
  /** The steps that the contract checks: only the trace's own. */
  subjects(query: Query): Selection;
  /** The steps that may have come before a subject. */
  earlier(query: Query): Selection;
}

/** The calls in the prompt's history count if the trace resumes a run, or if the contract asks for them. */
export function lookBack(given: CheckContext, includeHistory = false): LookBack {
  const { past } = given.trace;
  if (!includeHistory && !past.resumed)
    return {
      context: given,
      subjects: (query) => selectSubjects(given, query),
      earlier: (query) => select(given, query),
    };
  const { trace, copyOf } = withHistory(given.trace);
  const context = {
    ...given,
    trace,
    span: given.span && copyOf(given.span),
    proposed: given.proposed && copyOf(given.proposed),
  };
  return {
    context,
    subjects(query) {
      const { matches, maybes, gap } = selectSubjects(given, query);
      return { matches: matches.map(copyOf), maybes: maybes.map(copyOf), gap };
    },
    earlier(query) {
      const selection = select(context, query);
      // A history holds only tool calls, so any other kind of step may be in the trace that this one resumes.
      const unseen = past.resumed && !query.selectsOnlyCalls ? "the run began in an earlier trace" : null;
      return { ...selection, gap: past.gap ?? selection.gap ?? unseen };
    },
  };
}

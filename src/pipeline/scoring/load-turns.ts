import type { Config } from "../../config/load.js";
import type { Scope } from "../../rules/rule.js";
import type { Score } from "../../rules/score.js";
import type { Store } from "../../store/store.js";
import type { TraceContent, TraceSummary } from "../../store/traces/reader.js";

const MAX_TURNS = 1000;

/** A conversation's latest turns, oldest first: as many as the limits on one trace allow. */
export async function turnsOf(
  store: Store,
  config: Config,
  id: string,
): Promise<{ summaries: TraceSummary[]; contents: TraceContent[] }> {
  const { items, next_cursor } = await store.traces.list({ conversation_id: id }, { limit: MAX_TURNS });
  const sizes = await store.traces.sizes(items.map(({ trace_id }) => trace_id));
  let { spans_per_trace: spans, trace_bytes: bytes } = config.settings.limits;
  const summaries = items.filter(({ trace_id, span_count }, index) => {
    spans -= span_count;
    bytes -= sizes.get(trace_id) ?? 0;
    return (spans >= 0 && bytes >= 0) || index === 0;
  });
  const contents = await store.traces.contents(summaries.map(({ trace_id }) => trace_id));
  // With turns left out, nothing may be concluded from absence.
  const partial = next_cursor !== null || summaries.length < items.length || (await store.deletion.lostTurn(id));
  if (contents[0] && partial) contents[0].overflowed = true;
  return { summaries: summaries.reverse(), contents };
}

export const contentsOfSubject = async (
  store: Store,
  config: Config,
  scope: Scope,
  id: string,
): Promise<TraceContent[]> =>
  scope === "trace" ? store.traces.contents([id]) : (await turnsOf(store, config, id)).contents;

/** The scores that rules have given a trace, or a conversation and its turns. */
export const ruleScoresOfSubject = async (store: Store, scope: Scope, id: string): Promise<Score[]> =>
  (await (scope === "trace" ? store.scores.ofTrace(id) : store.scores.ofConversation(id))).filter(
    ({ source }) => source === "rule",
  );

// The operations that show stored traces. They run on a thread, and return large results as JSON bytes.
import { validate } from "../../config/yaml/document.js";
import { joinTurns } from "../../dialects/conversation.js";
import { querySchema } from "../../query/schema.js";
import type { Score, Unscored } from "../../rules/score.js";
import { targetsOf } from "../../rules/selection.js";
import type { TraceSummary } from "../../store/traces/reader.js";
import type { Span } from "../../trace/span.js";
import { spanView, traceView } from "../../trace/view.js";
import { JsonBytes, jsonBytes } from "../../util/json-bytes.js";
import type { Value } from "../../util/value.js";
import type { Workspace } from "../threads/operation.js";

export function viewTrace(
  state: { pending: boolean; scores: Score[]; unscored: Unscored[] },
  { contents, read }: Workspace,
): Uint8Array {
  const [trace] = contents.map(read);
  return jsonBytes({ ...(trace && traceView(trace)), ...state });
}

export const listSpans = (_: null, { contents, read }: Workspace): { spanId: string }[] =>
  contents.flatMap((content) => read(content).spans.map(({ spanId }) => ({ spanId })));

interface ConversationState {
  id: string;
  pending: boolean | undefined;
  summaries: TraceSummary[];
  scores: Score[];
}

export function viewConversation(
  { id, pending, summaries, scores }: ConversationState,
  { config, rules, contents, read }: Workspace,
): Uint8Array {
  const turns = new Map(contents.map((content) => [content.traceId, read(content)]));
  const joined = joinTurns([...turns.values()], config.reading);
  const otherwise = pending
    ? "The conversation has not been scored yet."
    : "The rule was added after its last turn. A backfill scores it.";
  const scored = new Set(scores.filter(({ source }) => source === "rule").map(({ rule }) => rule));
  const unscored = rules
    .filter(({ name, scope }) => scope === "conversation" && !scored.has(name))
    .map((rule) => {
      const targets = targetsOf(rule, joined, id);
      return { rule: rule.name, reason: typeof targets === "string" ? targets : otherwise };
    });
  const traces = summaries
    .map((summary) => {
      const { input = null, output = null } = turns.get(summary.trace_id)?.variables ?? {};
      return { ...summary, input, output };
    })
    .sort((a, b) => (a.start_time ?? "").localeCompare(b.start_time ?? ""));
  const { complete, variables } = joined;
  return jsonBytes({ conversation_id: id, complete, pending: pending ?? true, traces, variables, scores, unscored });
}

interface Search {
  /** As it was written. */
  query: Value;
  /** The traces to search, in order. One without contents was deleted. */
  traceIds: string[];
  /** How many matches of the first trace to leave out. */
  skip: number;
  limit: number;
  /** After this long, no further trace is searched. */
  forMs: number;
}

interface Matches {
  /** The matching spans as JSON, with commas between them. */
  items: Uint8Array;
  count: number;
  searched: number;
  /** If the last trace that was searched has further matches, the number of matches before them. */
  resumeAt: number | undefined;
  spentMs: number;
}

const itemOf = (span: Span) => ({
  trace_id: span.traceId,
  ...spanView(span),
  ...(span.inferred && { inferred: true }),
});

export function searchSpans({ query, traceIds, skip, limit, forMs }: Search, { contents, read }: Workspace): Matches {
  const startedAt = performance.now();
  const compiled = validate(querySchema, { value: query, source: "The request" });
  const items: ReturnType<typeof itemOf>[] = [];
  let searched = 0;
  let resumeAt: number | undefined;
  for (const id of traceIds) {
    const content = contents.find(({ traceId }) => traceId === id);
    const matches = content ? compiled.select(read(content)).matches : [];
    const start = searched++ === 0 ? skip : 0;
    const end = start + limit - items.length;
    items.push(...matches.slice(start, end).map(itemOf));
    if (matches.length > end) resumeAt = end;
    if (resumeAt !== undefined || performance.now() - startedAt > forMs) break;
  }
  const json = new JsonBytes().items(items, 0).bytes();
  return { items: json, count: items.length, searched, resumeAt, spentMs: performance.now() - startedAt };
}

import type { Path, PathResult, Query } from "../query/types.js";
import type { Span } from "../trace/span.js";
import type { Trace } from "../trace/trace.js";
import { type TraceView, traceView } from "../trace/view.js";
import { clip, type Value } from "../util/value.js";

export const PICKS = ["first", "last", "all"] as const;
export type Pick = (typeof PICKS)[number];

export const TRACE_KEYS: string[] = [
  "trace_id",
  "complete",
  "span_count",
  "spans",
  "variables",
] satisfies (keyof TraceView)[];

export type FindResult =
  | { state: "found"; value: Value; spans: Span[] }
  /** `nothing`: the value does not exist. `unknown`: it may exist, but the data is missing. */
  | { state: "nothing" | "unknown"; why: string };

const placeOf = (span: Span): string => `${clip(span.tool ?? span.name, 80)} (span ${span.spanId})`;

const unrecorded = (path: Path, place: string): FindResult => ({
  state: "unknown",
  why: `${path.source} leads into content of ${place} that was not recorded, or only in part.`,
});

/** When a single span or the trace is read, `pick` chooses among the path's targets. */
function pickTarget(result: PathResult, pick: Pick | undefined, path: Path, span: Span | undefined): FindResult {
  const place = span ? placeOf(span) : "the trace";
  if (result.state === "absent") return { state: "nothing", why: `${path.source} finds nothing in ${place}.` };
  if (result.state !== "found" || result.partial) return unrecorded(path, place);
  const { value, values } = result;
  const picked = pick === undefined ? value : pick === "all" ? values : (values.at(pick === "first" ? 0 : -1) ?? null);
  return { state: "found", value: picked, spans: span ? [span] : [] };
}

export const findInSpan = (span: Span, path: Path, pick: Pick | undefined): FindResult =>
  pickTarget(path.read(span), pick, path, span);

export function findInTrace(trace: Trace, path: Path, pick: Pick | undefined): FindResult {
  // A built-in variable is null where the trace has none, which is what a fallback is for.
  const variables = Object.fromEntries(Object.entries(trace.variables).filter(([, value]) => value !== null));
  const view = path.firstKey === "variables" ? { variables } : { ...traceView(trace), variables };
  return pickTarget(path.readValue(view), pick, path, undefined);
}

/** Reads the matching spans in start order. A span in which the path finds nothing is skipped. */
export function findInSpans(trace: Trace, from: Query, path: Path, pick: Pick): FindResult {
  const { matches, maybes, gap } = from.select(trace);
  const doubtful = new Set(maybes);
  const candidates = [...matches, ...maybes].sort((a, b) => (pick === "last" ? b.rank - a.rank : a.rank - b.rank));
  const values: Value[] = [];
  const spans: Span[] = [];
  for (const span of candidates) {
    const result = path.read(span);
    if (result.state === "absent") continue;
    if (doubtful.has(span)) {
      return { state: "unknown", why: `What was recorded does not show whether ${placeOf(span)} is ${from.label}.` };
    }
    if (result.state !== "found" || result.partial) return unrecorded(path, placeOf(span));
    if (pick !== "all") return { state: "found", value: result.value, spans: [span] };
    for (const value of result.values) values.push(value);
    spans.push(span);
  }
  if (spans.length > 0) return { state: "found", value: values, spans };

  const searched = matches.length === 1 ? "the span that matches" : `the ${matches.length} spans that match`;
  const why = `${matches.length > 0 ? `${path.source} finds nothing in ${searched}` : "No span matches"} ${from.label}`;
  if (gap === null) return { state: "nothing", why: `${why}.` };
  return { state: "unknown", why: `${why}, but one may be missing: ${gap.replace(/\.$/, "")}.` };
}

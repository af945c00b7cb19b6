import type { CallOutcome, SpanKind } from "../../trace/span.js";
import type { ToolCall } from "../../trace/trace.js";
import type { SpanView, TraceView } from "../../trace/view.js";
import { whyStopped } from "./refusal.js";

export interface Row {
  /** The span's id; for a call without a span, followed by its place among those of that span. */
  key: string;
  span: SpanView;
  /** A tool call seen only in the messages of `span`. */
  call: ToolCall | undefined;
  name: string;
  kind: SpanKind;
  outcome: CallOutcome;
  /** The reason, if a guard stopped the call. */
  stopped: string | undefined;
  depth: number;
  parent: Row | undefined;
  /** The row's subtree is `rows.slice(index, end)`. */
  index: number;
  end: number;
  /** Seconds from the start of the trace. */
  start: number;
}

export interface Tree {
  /** Each row is followed by its descendants. */
  rows: Row[];
  byKey: Map<string, Row>;
  duration: number;
}

/** `Date` keeps milliseconds only, and many spans are shorter than that. */
export function secondsAfter(origin: string, time: string): number {
  const whole = (iso: string) => Date.parse(`${iso.slice(0, 19)}Z`) / 1000;
  const fraction = (iso: string) => Number(`0${iso.slice(19, -1)}`);
  return whole(time) - whole(origin) + (fraction(time) - fraction(origin));
}

function grouped<Item>(items: readonly Item[], keyOf: (item: Item) => string | null) {
  const groups = new Map<string | null, Item[]>();
  for (const item of items) {
    const group = groups.get(keyOf(item));
    if (group) group.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return groups;
}

/** Lays out every span once, without recursion, whether or not its parent arrived or it is its own ancestor. */
export function treeOf({ spans, variables }: TraceView): Tree {
  const byId = new Map(spans.map((span) => [span.span_id, span]));
  const parentOf = (span: SpanView) => byId.get(span.parent_span_id ?? "");
  const children = grouped(spans, (span) => parentOf(span)?.span_id ?? null);
  const calls = grouped(variables.tool_calls, (call) => call.span_id);
  const origin = spans[0]?.start_time ?? "";
  const tree: Tree = { rows: [], byKey: new Map(), duration: 0 };

  function add(key: string, span: SpanView, parent: Row | undefined, call?: ToolCall): Row {
    const index = tree.rows.length;
    const start = secondsAfter(origin, span.start_time);
    const row: Row = {
      key,
      span,
      call,
      name: (call ?? span).name,
      kind: call ? "tool" : span.kind,
      outcome: (call ?? span).outcome,
      stopped: whyStopped(call ?? span),
      depth: parent ? parent.depth + 1 : 0,
      parent,
      index,
      end: index + 1,
      start: call ? start + span.duration : start,
    };
    tree.rows.push(row);
    tree.byKey.set(key, row);
    tree.duration = Math.max(tree.duration, start + span.duration);
    return row;
  }

  function addSubtree(top: SpanView): void {
    const stack: [SpanView, Row | undefined][] = [[top, undefined]];
    for (let next = stack.pop(); next; next = stack.pop()) {
      const [span, parent] = next;
      const id = span.span_id;
      if (tree.byKey.has(id)) continue;
      const row = add(id, span, parent);
      if (span.kind !== "tool")
        for (const [place, call] of (calls.get(id) ?? []).entries()) add(`${id}.${place + 1}`, span, row, call);
      for (const child of children.get(id)?.toReversed() ?? []) stack.push([child, row]);
    }
  }

  for (const root of children.get(null) ?? []) addSubtree(root);
  // The remaining spans are in a cycle or below one. Follow parents until a span repeats to find the cycle.
  for (const span of spans) {
    if (tree.byKey.has(span.span_id)) continue;
    const climbed = new Set<SpanView>();
    let top = span;
    for (; !climbed.has(top); top = parentOf(top) ?? top) climbed.add(top);
    addSubtree(top);
  }
  for (const row of tree.rows.toReversed()) if (row.parent) row.parent.end = Math.max(row.parent.end, row.end);
  return tree;
}

export const descendantCount = (row: Row): number => row.end - row.index - 1;

export function unfolded({ rows }: Tree, folded: ReadonlySet<string>): Row[] {
  const shown: Row[] = [];
  for (let row = rows[0]; row; row = rows[folded.has(row.key) ? row.end : row.index + 1]) shown.push(row);
  return shown;
}

/** `folded` without the rows that hide any of `wanted`. */
export function revealing({ byKey }: Tree, folded: ReadonlySet<string>, wanted: readonly string[]): Set<string> {
  const places = wanted.flatMap((key) => byKey.get(key)?.index ?? []);
  const hides = (fold?: Row) => fold && places.some((place) => place > fold.index && place < fold.end);
  return new Set([...folded].filter((key) => !hides(byKey.get(key))));
}

/** The rows that have every word of `filter` in their name, kind, tool, model, service or id, or an outcome such as `failed`. */
export function matching({ rows }: Tree, filter: string): Row[] {
  const words = filter.toLowerCase().split(/\s+/);
  return rows.filter(({ name, kind, outcome, stopped, call, span }) => {
    const own = call ? [] : [span.tool, span.model, span.service];
    const text = [name, kind, outcome === "succeeded" ? "" : outcome, stopped === undefined ? "" : "stopped", ...own]
      .join(" ")
      .toLowerCase();
    return words.every((word) => text.includes(word) || word === span.span_id);
  });
}

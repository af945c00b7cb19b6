import { perTrace } from "./per-trace.js";
import type { Span } from "./span.js";
import type { Trace } from "./trace.js";

/** Copies steps with their tree, because a step holds its own rank and so can belong to only one trace. */
export function copySteps(steps: readonly Span[]): Map<Span, Span> {
  const copies = new Map(steps.map((step) => [step, { ...step }]));
  const copyOf = (span: Span | null) => (span && copies.get(span)) ?? null;
  for (const copy of copies.values()) {
    copy.parent = copyOf(copy.parent);
    copy.repeatOf = copyOf(copy.repeatOf);
    copy.recordOf = copyOf(copy.recordOf);
    copy.children = copy.children.flatMap((child) => copyOf(child) ?? []);
  }
  return copies;
}

export interface ExtendedTrace {
  /** Its steps are the calls in the history, then copies of the trace's own steps. */
  trace: Trace;
  copyOf(step: Span): Span;
}

/** The trace with the tool calls of its history in front, for a contract that looks at what came earlier. */
export const withHistory = perTrace((trace): ExtendedTrace => {
  const earlier = trace.past.calls();
  if (earlier.length === 0) return { trace, copyOf: (step) => step };
  const copies = copySteps([...earlier, ...trace.steps]);
  const steps = [...copies.values()];
  for (const [rank, step] of steps.entries()) {
    step.rank = rank;
    step.reply ??= step.carriedReply;
  }
  const copyOf = (step: Span) => copies.get(step) ?? step;
  return {
    copyOf,
    trace: {
      ...trace,
      steps,
      spans: trace.spans.map(copyOf),
      answeringCall: trace.answeringCall && copyOf(trace.answeringCall),
      past: { ...trace.past, calls: () => [], awaited: 0 },
    },
  };
});

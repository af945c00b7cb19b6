import type { Span, Usage } from "../../trace/span.js";

/** Those of the spans that lie under none of the others. No ancestor is visited twice. */
function outermost(spans: readonly Span[]): Span[] {
  const covers = new Map(spans.map((span) => [span, true]));
  return spans.filter((span) => {
    const path: Span[] = [];
    let above = span.parent;
    for (; above && !covers.has(above); above = above.parent) path.push(above);
    const covered = above !== null && covers.get(above) === true;
    for (const passed of path) covers.set(passed, covered);
    return !covered;
  });
}

/** The tokens of the model calls. Wrappers repeat them, so the outermost count only where no model call has any. */
export function totalUsage(steps: readonly Span[]): Usage | null {
  let counted = steps.filter((step) => (step.kind === "llm" || step.hidesModelCalls) && step.usage);
  if (counted.length === 0) {
    const reports = (span: Span) => span.usage !== undefined && (span.kind === "agent" || span.kind === "chain");
    if (!steps.some(reports)) return null;
    counted = outermost(steps.filter(reports));
  }
  const total = { input_tokens: 0, output_tokens: 0, total_tokens: 0 };
  for (const { usage } of counted) {
    total.input_tokens += usage?.input_tokens ?? 0;
    total.output_tokens += usage?.output_tokens ?? 0;
    total.total_tokens += usage?.total_tokens ?? 0;
  }
  return total;
}

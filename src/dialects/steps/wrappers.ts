import type { Span } from "../../trace/span.js";
import { nearestAncestors } from "./lookup.js";
import { endWorkBy } from "./tool-calls.js";

/** Ends a model span when its first child tool starts, and clears `model` on the parent agent. */
export function trimWrappers(parentsFirst: readonly Span[]): void {
  const hasModelsWork = (span: Span) => span.children.length > 0 && (span.kind === "llm" || span.model !== undefined);
  if (!parentsFirst.some(hasModelsWork)) return;
  const outerOf = nearestAncestors(parentsFirst, ({ kind }) => kind === "llm" || kind === "tool" || kind === "agent");
  for (const [span, outer] of outerOf) {
    // Some frameworks hold a model's span open while the tools and agents that it called run.
    if (outer.kind === "llm" && (span.kind === "tool" || span.kind === "agent")) endWorkBy(outer, span.startNs);
    // Otherwise a query for a model would count the agent as well as its calls.
    if (outer.kind === "agent" && span.kind === "llm" && span.model !== undefined) outer.model = undefined;
  }
}

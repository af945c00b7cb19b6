import type { Span } from "../../trace/span.js";
import { shown } from "../../util/phrases.js";
import type { HintsOf } from "../hints.js";
import { mayWrapStream } from "../markers/exceptions.js";

/** Closing a stream cancels the steps that pass it on, which is harmless. Any other cancelled step stays unknown. */
export function settleCancellations(parentsFirst: readonly Span[], hintsOf: HintsOf): void {
  if (!parentsFirst.some(({ closed }) => closed)) return;
  const isClosedStream = (span: Span | null) => span?.closed === true && span.outcome === "succeeded";
  const isOpen = (span: Span) => span.closed && span.outcome === "unknown" && !hintsOf(span).outcomeStated;
  const holdsStream = new Set<Span | null>();
  for (const span of parentsFirst.toReversed()) {
    if (holdsStream.has(span) || (isClosedStream(span) && span.kind === "llm")) holdsStream.add(span.parent);
  }
  for (const span of parentsFirst.filter(isOpen)) {
    // Nothing waits for the result of a whole run, so only its caller can have cancelled it.
    const passesStream = holdsStream.has(span) || span.parent === null || isClosedStream(span.parent);
    if (passesStream && mayWrapStream(span.kind)) span.outcome = "succeeded";
    else span.outcomeDoubt ??= `${shown(span.tool ?? span.name)} was cancelled, and may not have done its work by then`;
  }
}

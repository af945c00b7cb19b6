import { NO_PAST } from "../../src/dialects/steps/past.js";
import { orderSteps } from "../../src/trace/order.js";
import { newSpan } from "../../src/trace/span.js";
import type { Trace } from "../../src/trace/trace.js";
import { linkSpans, markOrphans } from "../../src/trace/tree.js";
import { idOf } from "../support/spans.js";

/**
 * A trace whose meaning is given outright, not read by a dialect: any `Span` field on a raw span is kept. One with
 * `askedBy` becomes an inferred call of that span.
 */
export function traceOf(rawSpans, rest = {}): Trace {
  const recorded = rawSpans.filter((raw) => !raw.askedBy);
  const spans = linkSpans(recorded).map((span, index) => Object.assign(span, recorded[index]));
  const complete = markOrphans(spans, false);
  const inferred = rawSpans
    .filter((raw) => raw.askedBy)
    .map((raw, index) => {
      const { spanId, parent, depth, orphaned } = spans.find((span) => span.spanId === idOf(raw.askedBy));
      return Object.assign(newSpan(raw, spans.length + index), raw, {
        spanId,
        parent,
        depth,
        orphaned,
        inferred: true,
      });
    });
  const steps = orderSteps([...spans, ...inferred]);
  return {
    traceId: spans[0].traceId,
    complete,
    hiddenToolCalls: null,
    onlyLastRequestOpen: false,
    past: NO_PAST,
    spans: steps.filter((step) => !step.inferred),
    steps,
    answeringCall: undefined,
    clockToleranceNs: 1_000_000n,
    variables: {},
    ...rest,
  };
}

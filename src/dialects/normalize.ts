import type { NormalizeOptions } from "../trace/normalize-options.js";
import { orderSteps } from "../trace/order.js";
import type { RawTrace } from "../trace/raw.js";
import type { Span } from "../trace/span.js";
import { markIncomplete, type Trace } from "../trace/trace.js";
import { linkSpans, markOrphans, topDown } from "../trace/tree.js";
import { applyReading, type HintsOf, noHints } from "./apply-reading.js";
import { Prompts } from "./messages/prompts.js";
import { readSpan, withMapping } from "./read-span.js";
import { findRequestAndAnswer } from "./steps/answer.js";
import { whyCallsMayBeHidden } from "./steps/hidden-calls.js";
import { joinLogs } from "./steps/logs.js";
import { matchToolSpans } from "./steps/match-tools.js";
import { mergeRepeats } from "./steps/repeats.js";
import { findRequests } from "./steps/requests.js";
import { markRetrievalTools } from "./steps/retrieval.js";
import { completeToolSpans, fillEmptyToolMessages, markSharedReplies, withInferredCalls } from "./steps/tool-calls.js";
import { markLengthLimit, markUnknowns } from "./steps/unknowns.js";
import { settleWrappers } from "./steps/wrappers.js";
import { traceVariables } from "./variables.js";

const DEFAULT_CLOCK_TOLERANCE_SECONDS = 0.001;

/** Turns all that arrived for a trace into its tree, its calls and its variables. */
export function normalizeTrace(raw: RawTrace, options: NormalizeOptions = {}): Trace {
  const clockToleranceNs = BigInt(Math.round((options.clockToleranceSeconds ?? DEFAULT_CLOCK_TOLERANCE_SECONDS) * 1e9));
  const received = linkSpans(raw.spans);
  const eventsOf = joinLogs(raw.logs);
  const prompts = new Prompts();
  const hints = received.map((span) => applyReading(span, readSpan(span, eventsOf(span)), prompts));
  const hintsOf: HintsOf = (span) => hints[span.exportOrder] ?? noHints();
  let spans = orderSteps(received);
  const parentsFirst = topDown(spans);

  const traceOf = (steps: Span[], complete: boolean): Trace => {
    const exchange = findRequestAndAnswer(steps, parentsFirst, hintsOf);
    const variables = traceVariables(spans, steps, exchange);
    return {
      traceId: raw.traceId,
      complete,
      hiddenToolCalls: null,
      spans,
      steps,
      answeringCall: exchange.answeringCall,
      clockToleranceNs,
      variables,
    };
  };

  for (const [span, mapped] of options.mapSpans?.(traceOf(spans, true)) ?? []) {
    hints[span.exportOrder] = applyReading(span, withMapping(readSpan(span, eventsOf(span)), mapped), prompts);
  }
  const complete = markOrphans(spans, options.assumeComplete ?? false);
  mergeRepeats(spans, parentsFirst, hintsOf);
  settleWrappers(parentsFirst);

  const ofKind = (kind: Span["kind"]) => spans.filter((span) => span.kind === kind);
  const requests = findRequests(spans, ofKind("llm"), hintsOf);
  const toolSpans = ofKind("tool");
  matchToolSpans(requests, toolSpans, hintsOf, clockToleranceNs);
  completeToolSpans(requests, hintsOf);
  // Message order is known only now, and matters only to calls that started together.
  if (toolSpans.some((span, index) => span.startNs === toolSpans[index + 1]?.startNs)) spans = orderSteps(spans);
  const steps = withInferredCalls(spans, requests);
  markSharedReplies(requests);
  markUnknowns(spans, hintsOf);
  markLengthLimit(steps);
  fillEmptyToolMessages(steps);
  markRetrievalTools(steps, options.retrievalTools ?? []);
  const trace = traceOf(steps, complete);
  trace.hiddenToolCalls = whyCallsMayBeHidden(steps, requests, trace.answeringCall, hintsOf);
  if (raw.whyIncomplete) markIncomplete(trace, raw.whyIncomplete);
  return trace;
}

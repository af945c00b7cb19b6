import { correctClockSkew } from "../trace/clock-skew.js";
import type { NormalizeOptions } from "../trace/normalize-options.js";
import { orderSteps } from "../trace/order.js";
import type { RawTrace } from "../trace/raw.js";
import type { Span } from "../trace/span.js";
import { markIncomplete, type Trace } from "../trace/trace.js";
import { linkSpans, markOrphans, topDown } from "../trace/tree.js";
import { shown } from "../util/phrases.js";
import { applyReading } from "./apply-reading.js";
import { type HintsOf, newHints } from "./hints.js";
import { findInjectingFrameworks } from "./markers/injected-text.js";
import { Prompts } from "./messages/prompts.js";
import { prepared } from "./prepare.js";
import { readSpan, withMapping } from "./read-span.js";
import { findRequestAndAnswer } from "./steps/answer.js";
import { guessAuxiliarySteps } from "./steps/auxiliary-calls.js";
import { settleCancellations } from "./steps/cancellations.js";
import { hiddenCallsOf } from "./steps/hidden-calls.js";
import { markLengthLimit } from "./steps/length-limit.js";
import { joinLogs } from "./steps/logs.js";
import { nearestAncestors } from "./steps/lookup.js";
import { matchToolSpans } from "./steps/match-tools.js";
import { mergePausedCalls, settleOutcomes } from "./steps/outcomes.js";
import { NO_PAST, readPast, unlessFirstCallUnknown, withCarriedCalls } from "./steps/past.js";
import { markPauses } from "./steps/pauses.js";
import { markRefusals } from "./steps/refusals.js";
import { mergeRepeats } from "./steps/repeats.js";
import { findRequests } from "./steps/requests.js";
import { markRetrievalTools } from "./steps/retrieval.js";
import {
  answerProviderCalls,
  completeToolSpans,
  fillEmptyToolMessages,
  markSharedReplies,
  withInferredCalls,
} from "./steps/tool-calls.js";
import { markUnknowns } from "./steps/unknowns.js";
import { trimWrappers } from "./steps/wrappers.js";
import { traceVariables } from "./variables.js";

const DEFAULT_CLOCK_TOLERANCE_SECONDS = 0.001;

/** Turns all that arrived for a trace into its tree, its calls and its variables. */
export function normalizeTrace(given: RawTrace, options: NormalizeOptions = {}): Trace {
  const raw = prepared(given);
  const clockToleranceNs = BigInt(Math.round((options.clockToleranceSeconds ?? DEFAULT_CLOCK_TOLERANCE_SECONDS) * 1e9));
  const received = linkSpans(raw.spans);
  correctClockSkew(received, clockToleranceNs);
  findInjectingFrameworks(received);
  const eventsOf = joinLogs(raw.logs);
  const prompts = new Prompts();
  const hints = received.map((span) => applyReading(span, readSpan(span, eventsOf(span)), prompts));
  const hintsOf: HintsOf = (span) => hints[span.exportOrder] ?? newHints();
  let spans = orderSteps(received);
  const parentsFirst = topDown(spans);

  const traceOf = (steps: Span[], complete: boolean, guessedAuxiliary: readonly Span[]): Trace => {
    const exchange = findRequestAndAnswer(steps, parentsFirst, hintsOf, guessedAuxiliary);
    return {
      traceId: raw.traceId,
      complete,
      coverage: raw.coverage,
      fromLogs: raw.fromLogs,
      hiddenToolCalls: null,
      onlyLastRequestOpen: false,
      past: NO_PAST,
      spans,
      steps,
      answeringCall: exchange.answeringCall,
      clockToleranceNs,
      variables: traceVariables(spans, steps, exchange),
    };
  };

  for (const [span, mapped] of options.mapSpans?.(traceOf(spans, true, [])) ?? []) {
    hints[span.exportOrder] = applyReading(span, withMapping(readSpan(span, eventsOf(span)), mapped), prompts);
  }
  const complete = markOrphans(spans, options.assumeComplete ?? false);
  settleCancellations(parentsFirst, hintsOf);
  mergeRepeats(spans, parentsFirst, hintsOf);
  mergePausedCalls(spans);
  trimWrappers(parentsFirst);

  const modelCalls = spans.filter((span) => span.kind === "llm");
  const toolSpans = spans.filter((span) => span.kind === "tool");
  const toolAround = nearestAncestors(parentsFirst, (span) => span.kind === "tool");
  const requests = findRequests(spans, modelCalls, toolAround, hintsOf);
  matchToolSpans(requests, toolSpans, hintsOf, clockToleranceNs);
  completeToolSpans(requests, hintsOf);
  answerProviderCalls(requests, hintsOf);
  // Message order is known only now, and matters only to calls that started together.
  if (toolSpans.some((span, index) => span.startNs === toolSpans[index + 1]?.startNs)) spans = orderSteps(spans);
  const outerCalls = modelCalls.filter((call) => !toolAround.has(call));
  const { past, carried } = readPast(spans, outerCalls, requests, hintsOf, options);
  const steps = withCarriedCalls(withInferredCalls(spans, requests), carried);
  markSharedReplies(requests);
  markRefusals(requests, parentsFirst, hintsOf);
  markPauses(steps, [...carried, ...requests], parentsFirst, hintsOf);
  settleOutcomes(steps, [...carried, ...requests], hintsOf, options.toolResults);
  mergePausedCalls(steps);
  markUnknowns(steps, parentsFirst, hintsOf);
  markLengthLimit(steps);
  fillEmptyToolMessages(steps);
  markRetrievalTools(steps, options.retrievalTools ?? []);

  const finished = (guessedAuxiliary: readonly Span[]): Trace => {
    const trace = traceOf(steps, complete, guessedAuxiliary);
    trace.past = unlessFirstCallUnknown(past, steps);
    if (raw.whyIncomplete) markIncomplete(trace, raw.whyIncomplete);
    else if (complete && raw.coverage?.holds === "part") markIncomplete(trace, raw.coverage.why);
    return Object.assign(trace, hiddenCallsOf(steps, requests, trace.answeringCall, hintsOf));
  };
  const guessed = guessAuxiliarySteps(steps, parentsFirst, hintsOf);
  const trace = finished(guessed);
  if (guessed[0]) noteGuess(trace, finished([]), guessed[0]);
  return trace;
}

/** Keeps the reading without the guess, if the guess changed the request or the answer. */
function noteGuess(trace: Trace, unguessed: Trace, guessed: Span): void {
  const same = (["input", "output"] as const).every((key) => trace.variables[key] === unguessed.variables[key]);
  if (same && trace.answeringCall === unguessed.answeringCall) return;
  const hint = `whether ${shown(guessed.agent ?? guessed.name)} only writes a title or checks a text, which is a guess. Set \`side_call\` for it under \`span_mappings\``;
  trace.withoutGuess = { trace: unguessed, hint };
}

import type { ResultPatterns } from "../../trace/normalize-options.js";
import { type CallOutcome, hasFailed, type Message, type Span } from "../../trace/span.js";
import { addTo } from "../../util/collections.js";
import { shown } from "../../util/phrases.js";
import { asText, REDACTED, type Value } from "../../util/value.js";
import type { HintsOf } from "../hints.js";
import { markedOutcome } from "../markers/results.js";
import { isHidden, mayBeEqual } from "../payloads/hidden.js";
import { toolResult } from "../payloads/tool.js";
import { isPlainlyAnError, soundsLikeRefusal, soundsLikeTrouble } from "../payloads/wording.js";
import { argumentsKey } from "./match-tools.js";
import { markAsRepeat } from "./repeats.js";
import type { Request } from "./requests.js";

/** An envelope or a marker is short, and longer results need not be parsed twice. */
const MAX_MARKED_LENGTH = 4000;

/** What a framework's fixed text shows, and whether a flag on the result's message or envelope shows a failure. */
function recordedSigns(step: Span, answer: Message | undefined): { marked?: CallOutcome; flagged: boolean } {
  const isParsed = answer && answer.content !== "" && (step.inferred || answer.content.length <= MAX_MARKED_LENGTH);
  const told = isParsed ? toolResult(answer.content) : undefined;
  const marked = markedOutcome(step.result, step) ?? markedOutcome(told?.value, step);
  return { marked, flagged: Boolean(answer?.failed || told?.failed) };
}

function configuredOutcome(result: Value | undefined, patterns: ResultPatterns | undefined): CallOutcome | undefined {
  if (!patterns) return undefined;
  const text = result === undefined ? "" : asText(result);
  return (["denied", "failed", "succeeded"] as const).find((outcome) =>
    patterns[outcome]?.some((pattern) => pattern.test(text)),
  );
}

const hasAttributes = (span: Span): boolean => Object.keys(span.attributes).length > 0;

function leaveOpen(step: Span, doubt: string): void {
  step.outcome = "unknown";
  step.outcomeDoubt = doubt;
}

/**
 * Decides a tool call's outcome from its result. Flags come first, then the config's `tool_results`, then markers.
 * Wording is a guess: it makes the outcome unknown, except that a call with no span has failed if its result is
 * plainly an error.
 */
export function settleOutcome(step: Span, answer: Message | undefined, patterns: ResultPatterns | undefined): void {
  const { marked, flagged } = recordedSigns(step, answer);
  const isOpen = step.outcome === "succeeded" || step.outcome === "unknown";
  const configured = configuredOutcome(step.result, patterns);
  if (configured === "denied" || (configured && isOpen && !flagged)) {
    step.outcome = configured;
    return;
  }
  const recorded = marked ?? (flagged ? "failed" : undefined);
  // A refusal or a pause is often recorded as an error too, and is the more exact of the two.
  const saysLess = recorded === "failed" || (recorded === "unknown" && !step.inferred);
  if (recorded && (isOpen || !saysLess)) step.outcome = recorded;
  if (step.outcome !== "succeeded" || recorded) return;

  // A span that never got its attributes says no more than a missing span does.
  const silent = step.status === "unset" && !hasAttributes(step);
  const name = shown(step.tool ?? step.name);
  if (silent && isPlainlyAnError(step.result)) step.outcome = "failed";
  else if (soundsLikeTrouble(step.result) || (step.inferred && soundsLikeRefusal(step.result))) {
    leaveOpen(
      step,
      `the result of ${name} (${shown(step.result ?? null)}) reads like an error or a refusal, and nothing else says whether it succeeded (\`tool_results\` in the config settles this)`,
    );
  } else if (step.inferred && (step.result === undefined || step.result === REDACTED)) {
    leaveOpen(step, `${name} has no span and no recorded result, so nothing says whether it succeeded`);
  } else if (step.result === REDACTED && (patterns?.failed?.length || patterns?.denied?.length)) {
    leaveOpen(step, `the result of ${name} is redacted, so it cannot be matched with \`tool_results\``);
  }
}

/** Where a call stands among the model calls of its trace. */
interface Place {
  /** No model call came before it, so an earlier trace asked for it. */
  opensRun: boolean;
  endsRun: boolean;
}

/**
 * Leaves the outcome open where the framework may have reported it only in a result that is hidden. A result that was
 * never recorded is what any run without content looks like, so there the call's place must suggest an approval.
 */
function doubtHiddenResult(call: Span, answer: Message | undefined, outcomes: readonly CallOutcome[], place: Place) {
  if (!isHidden(call.result)) return;
  const name = shown(call.tool ?? call.name);
  const leave = (why: string) => leaveOpen(call, `${why} (\`tool_results\` in the config settles this)`);
  const isUntold = !answer || answer.content === "" || answer.content === REDACTED;
  const ranWell = call.outcome === "succeeded";
  if (ranWell && outcomes.includes("paused") && place.endsRun && !answer) {
    call.mayBePaused = true;
    leave(`the run stopped at ${name}, whose result is hidden, so it may be waiting for approval`);
  } else if ((ranWell || call.outcome === "failed") && outcomes.includes("denied") && place.opensRun && isUntold) {
    leave(`the run resumed with ${name}, and only its result, which is hidden, would show a refusal`);
  } else if (ranWell && outcomes.includes("failed") && call.result === REDACTED) {
    leave(`the result of ${name} is redacted, and its framework may report a failure only there`);
  }
}

/** Decides the outcome of every tool call of a trace. */
export function settleOutcomes(
  steps: readonly Span[],
  requests: readonly Request[],
  hintsOf: HintsOf,
  patterns: ResultPatterns | undefined,
): void {
  const answers = new Map(requests.map(({ step, answer }) => [step, answer]));
  const calls = steps.filter((step) => step.kind === "tool");
  const spansHaveAttributes = calls.some(hasAttributes);
  const asksModel = (step: Span) => step.kind === "llm" || step.hidesModelCalls;
  const [first, last] = [steps.find(asksModel), steps.findLast(asksModel)];
  for (const call of calls) {
    if (!call.inferred && hintsOf(call).outcomeStated) continue;
    // Some frameworks add a tool span's attributes only on success, and never set its status.
    const lacksRecord = !call.inferred && call.status === "unset" && call.result === undefined && !hasAttributes(call);
    if (lacksRecord && spansHaveAttributes && call.outcome === "succeeded") call.outcome = "unknown";
    const onlyInResult = call.inferred ? undefined : hintsOf(call).onlyInResult;
    if (onlyInResult) {
      const place = { opensRun: call.rank < (first?.rank ?? 0), endsRun: last !== undefined && call.rank > last.rank };
      doubtHiddenResult(call, answers.get(call), onlyInResult, place);
    }
    settleOutcome(call, answers.get(call), patterns);
  }
  const lastWithoutSpan = new Map<string | undefined, Span>();
  for (const step of steps) {
    if (step.inferred && step.kind === "tool") lastWithoutSpan.set(step.tool, step);
    const decision = step.inferred ? undefined : hintsOf(step).decision;
    if (!decision) continue;
    const call = lastWithoutSpan.get(decision.tool);
    if (call && !hasFailed(call)) call.outcome = decision.outcome;
  }
}

/** Whether two records can be of one tool call. Without ids, the arguments decide. */
export function isSameCall(a: Span, b: Span): boolean {
  if (a.tool !== b.tool) return false;
  if (a.callId !== undefined && b.callId !== undefined) return a.callId === b.callId;
  const [first, second] = [argumentsKey(a.arguments), argumentsKey(b.arguments)];
  return first === undefined || second === undefined || first === second || mayBeEqual(a.arguments, b.arguments);
}

/** How many waiting calls of one tool a later call is compared with, which keeps the search linear. */
const MAX_CANDIDATES = 64;

/** A call that pauses and later runs or is denied is one call: its later record counts. */
export function mergePausedCalls(steps: readonly Span[]): void {
  const paused = new Map<string | undefined, Span[]>();
  let lastModelCall = -1;
  // A call that may have run is taken up again only by another trace, before a model can have asked for it anew.
  const goesOn = (call: Span, step: Span) =>
    call.outcome === "paused" || (call.traceId !== step.traceId && call.rank > lastModelCall);
  for (const step of steps) {
    if (step.kind === "llm") lastModelCall = step.rank;
    if (step.kind !== "tool") continue;
    const waiting = paused.get(step.tool) ?? [];
    const earlier = waiting.slice(0, MAX_CANDIDATES).find((call) => goesOn(call, step) && isSameCall(call, step));
    if (earlier) {
      waiting.splice(waiting.indexOf(earlier), 1);
      step.input = step.arguments ??= earlier.arguments;
      step.callId ??= earlier.callId;
      markAsRepeat(earlier, step);
    }
    if (step.outcome === "paused" || (step.mayBePaused && step.outcome === "unknown")) addTo(paused, step.tool, step);
  }
}

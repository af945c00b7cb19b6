import { hasFailed, type Span } from "../../trace/span.js";
import { asText, isMap, type Value, valuesEqual } from "../../util/value.js";
import type { HintsOf } from "../hints.js";
import { readMessages } from "../messages/read.js";
import { answerText, generatedText, replyText, requestText } from "../payloads/text.js";
import { withoutSubtrees } from "./auxiliary-calls.js";
import { nearestAncestors } from "./lookup.js";

export interface RequestAndAnswer {
  input: string | undefined;
  output: string | undefined;
  answeringCall: Span | undefined;
}

/** Tools through which smolagents, Pydantic AI and others have the model hand in its answer. */
export const ANSWER_TOOL =
  /^(?:submit_)?final_?(?:answer|result|output|response)|^structured_?output$|^set_model_response$/i;

const isWrapper = (span: Span): boolean =>
  span.kind === "agent" || span.kind === "chain" || (span.kind === "other" && !span.repeatOf);

const textOf = (value: Value | undefined): string | undefined =>
  value === undefined || value === null ? undefined : asText(value);

/** What the user asked, what they were told, and the model call that told them. */
export function findRequestAndAnswer(
  steps: readonly Span[],
  parentsFirst: readonly Span[],
  hintsOf: HintsOf,
  guessedAuxiliary: readonly Span[] = [],
): RequestAndAnswer {
  // What goes on inside a tool, a retrieval or a guardrail is not said to the user.
  const isAuxiliary = (span: Span) => span.kind !== "retriever" && !span.inferred && hintsOf(span).auxiliary === true;
  const inside = nearestAncestors(
    parentsFirst,
    (span) => isAuxiliary(span) || (!isWrapper(span) && span.kind !== "llm" && !span.repeatOf),
  );
  const outward = steps.filter((step) => !inside.has(step) && !isAuxiliary(step));
  const spoken = outward.some((step) => step.kind === "llm" || step.kind === "agent" || step.kind === "chain")
    ? outward
    : steps;
  const run = withoutSubtrees(spoken, guessedAuxiliary, parentsFirst);
  const last = run.findLast((step) => step.kind === "llm");
  const wrappers = last ? ancestorsOf(last).filter(isWrapper) : outermostLast(run.filter(isWrapper));

  const retrievals = last ? [] : run.filter((step) => step.kind === "retriever").reverse();
  const stated = firstOf(wrappers, answerText) ?? firstOf(retrievals, generatedText);
  const structured = wrappers.find(
    (span) =>
      span.output !== undefined &&
      typeof span.output !== "string" &&
      !span.outputMessages &&
      readMessages(span.output, "assistant")?.length !== 0,
  )?.output;
  const answeringCall =
    callThatSaid(stated, run) ??
    callThatSaid(stated, spoken) ??
    (last && isAnswer(last, run, structured, hintsOf) ? last : undefined);
  const output = stated ?? (answeringCall && (handedIn(answeringCall, run) ?? replyText(answeringCall)));
  return {
    input: findInput(lastTurnOf(run, hintsOf), hintsOf),
    output: output ?? (last && !answeringCall ? undefined : textOf(structured)),
    answeringCall,
  };
}

function firstOf(spans: readonly Span[], read: (span: Span) => string | undefined): string | undefined {
  for (const span of spans) {
    const text = read(span);
    if (text !== undefined) return text;
  }
  return undefined;
}

/** In a trace that holds a whole session, the steps from the last request on. An earlier one does not stand in for it. */
function lastTurnOf(run: readonly Span[], hintsOf: HintsOf): readonly Span[] {
  const turn = run.findLast((step) => hintsOf(step).isTurn && !step.inferred && requestText(step) !== undefined);
  if (!turn) return run;
  const own = run.filter((step) => step.rank >= turn.rank);
  // A later turn's span may be unrecognised or have lost its request, which its prompt then shows.
  const later = own.findLast((step) => step.kind === "llm" && step.startNs >= turn.endNs && requestText(step));
  return later ? [later] : own;
}

function findInput(run: readonly Span[], hintsOf: HintsOf): string | undefined {
  const calls = run.filter((step) => step.kind === "llm");
  const firstRank = calls[0]?.rank ?? Number.POSITIVE_INFINITY;
  // Later steps are given what earlier ones made, and a span of no kind speaks for the run only from above it.
  const opening = run.filter(
    (step) =>
      isWrapper(step) && step.rank < firstRank && (step.kind !== "other" || step.children.length > 0 || !step.parent),
  );
  const asked = firstOf(opening, requestText) ?? firstOf(calls, requestText);
  if (asked !== undefined) return asked;
  const structured = opening.find(
    (step) =>
      typeof step.input === "object" &&
      !hintsOf(step).internalInput &&
      !step.inputMessages &&
      !readMessages(step.input, "user"),
  )?.input;
  const retrievals = run.filter((step) => step.kind === "retriever");
  return firstOf(retrievals, requestText) ?? textOf(structured);
}

function ancestorsOf(span: Span): Span[] {
  const ancestors: Span[] = [];
  for (let above = span.parent; above; above = above.parent) ancestors.push(above);
  return ancestors.reverse();
}

const outermostLast = (spans: readonly Span[]): Span[] =>
  spans.toSorted((a, b) => a.depth - b.depth || b.rank - a.rank);

/** A title, a summary or a check may be generated after the answer, so the last call need not be the one. */
function callThatSaid(answer: string | undefined, steps: readonly Span[]): Span | undefined {
  if (!answer) return undefined;
  return steps.findLast((step) => {
    const reply = step.kind === "llm" && replyText(step)?.trim();
    return reply && 2 * reply.length > answer.length && answer.includes(reply);
  });
}

function isAnswer(call: Span, run: readonly Span[], structured: Value | undefined, hintsOf: HintsOf): boolean {
  if (hasFailed(call) || (call.closed && !hintsOf(call).finished)) return false;
  const final = call.outputMessages?.at(-1);
  if (final) {
    const handsIn = final.tool_calls?.some(
      ({ name, arguments: args }) =>
        ANSWER_TOOL.test(name) || (args !== undefined && structured !== undefined && valuesEqual(args, structured)),
    );
    return handsIn ?? (final.role === "assistant" && (final.content !== "" || !hintsOf(call).stoppedForTools));
  }
  const toolsAfter = run.filter((step) => step.kind === "tool" && step.rank > call.rank);
  if (toolsAfter.length > 0) return toolsAfter.some(({ tool }) => ANSWER_TOOL.test(tool ?? ""));
  return !hintsOf(call).stoppedForTools;
}

/** The answer, where the model gave it through a tool. */
function handedIn(call: Span, run: readonly Span[]): string | undefined {
  const step = run.findLast(({ tool, rank }) => rank > call.rank && tool !== undefined && ANSWER_TOOL.test(tool));
  const args = step?.arguments ?? call.outputMessages?.at(-1)?.tool_calls?.at(-1)?.arguments;
  const values = isMap(args) ? Object.values(args) : [];
  return textOf(values.length === 1 && typeof values[0] === "string" ? values[0] : args) ?? textOf(step?.result);
}

import type { Span } from "../../trace/span.js";
import type { HintsOf } from "../hints.js";
import { nearestAncestors } from "./lookup.js";

const AUXILIARY_NAME =
  /guard_?rail|moderat(?:e|ion)|(?:generate|make|create|chat|thread|conversation)[_ .-]?title|title[_ .-]?gen/i;
const ASKS_FOR_TITLE = /\b(?:generate|create|write|suggest)\b.{0,60}\btitle\b.{0,80}\b(?:chat|conversation|thread)\b/is;
const OPENING_LENGTH = 300;

const seemsAuxiliary = (span: Span): boolean =>
  ((span.parent !== null || span.kind === "llm") &&
    span.kind !== "tool" &&
    AUXILIARY_NAME.test(span.agent ?? span.name)) ||
  (span.kind === "llm" && ASKS_FOR_TITLE.test(span.inputMessages?.[0]?.content.slice(0, OPENING_LENGTH) ?? ""));

/** The steps whose name or prompt suggests that they only write a title or check a text. This is a guess. */
export function guessAuxiliarySteps(steps: readonly Span[], parentsFirst: readonly Span[], hintsOf: HintsOf): Span[] {
  const isSettled = (span: Span) => hintsOf(span).auxiliary !== undefined || span.kind === "guardrail";
  const guessed = steps.filter((step) => !step.inferred && !isSettled(step) && seemsAuxiliary(step));
  if (guessed.length === 0) return guessed;
  const settledAbove = nearestAncestors(parentsFirst, isSettled);
  return guessed.filter((step) => !settledAbove.has(step));
}

/** The steps without these and their descendants, unless that would leave no model call. */
export function withoutSubtrees(
  steps: readonly Span[],
  tops: readonly Span[],
  parentsFirst: readonly Span[],
): readonly Span[] {
  if (tops.length === 0) return steps;
  const removed = new Set(tops);
  const inside = nearestAncestors(parentsFirst, (span) => removed.has(span));
  const rest = steps.filter((step) => !removed.has(step) && !inside.has(step));
  return rest.some((step) => step.kind === "llm") ? rest : steps;
}

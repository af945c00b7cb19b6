import type { Span } from "../../trace/span.js";
import { nearestAncestors } from "./lookup.js";

const AUXILIARY_NAME =
  /guard_?rail|moderat(?:e|ion)|(?:generate|make|create|chat|thread|conversation)[_ .-]?title|title[_ .-]?gen/i;
const ASKS_FOR_TITLE = /\b(?:generate|create|write|suggest)\b.{0,60}\btitle\b.{0,80}\b(?:chat|conversation|thread)\b/is;
const OPENING_LENGTH = 300;

const isAuxiliary = (span: Span): boolean =>
  ((span.parent !== null || span.kind === "llm") &&
    span.kind !== "tool" &&
    AUXILIARY_NAME.test(span.agent ?? span.name)) ||
  (span.kind === "llm" && ASKS_FOR_TITLE.test(span.inputMessages?.[0]?.content.slice(0, OPENING_LENGTH) ?? ""));

/** The steps less those that title the chat or check its text, unless that would leave no model call. */
export function withoutAuxiliaryCalls(steps: readonly Span[], parentsFirst: readonly Span[]): readonly Span[] {
  const auxiliary = new Set(steps.filter(isAuxiliary));
  if (auxiliary.size === 0) return steps;
  const inside = nearestAncestors(parentsFirst, (span) => auxiliary.has(span));
  const rest = steps.filter((step) => !auxiliary.has(step) && !inside.has(step));
  return rest.some((step) => step.kind === "llm") ? rest : steps;
}

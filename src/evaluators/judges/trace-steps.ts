import { ranTogether } from "../../trace/order.js";
import type { Span } from "../../trace/span.js";
import type { Trace } from "../../trace/trace.js";
import { whyListMayLack } from "../../trace/trace.js";
import { asText, type Value } from "../../util/value.js";
import { cutMiddle, type Evidence } from "./untrusted-text.js";

const MIN_FIELD_CHARACTERS = 300;
const NOT_RECORDED = "(not recorded)";

export interface Steps {
  text: string;
  /** Why the judge may not have seen every step, or null. */
  gap: string | null;
  /** The steps that a reply cites. A ref that the judge was not shown is ignored. */
  resolve(cited: readonly string[]): Span[];
}

function contentOf(step: Span): Record<string, Value | undefined> {
  if (step.kind === "tool") return { arguments: step.arguments ?? NOT_RECORDED, result: step.result ?? NOT_RECORDED };
  if (step.documents)
    return { input: step.input, documents: step.documents.map(({ content }) => content ?? NOT_RECORDED) };
  if (step.kind === "other" || step.kind === "embedding") return {};
  const replies = step.outputMessages;
  const asked = replies?.flatMap(({ tool_calls = [] }) => tool_calls.map(({ name }) => name));
  const request = step.inputMessages?.findLast(({ role }) => role === "user")?.content;
  return {
    // A model call's prompt repeats the steps before it.
    input: step.kind === "llm" ? undefined : (request ?? step.input),
    output: replies ? replies.map(({ content }) => content).join("\n") || undefined : step.output,
    asks_for: asked?.length ? asked : undefined,
  };
}

/** Formats a trace as one JSON line per step. It has no ids or times, so that equal runs produce equal prompts. */
export function stepsOf(trace: Trace, judged: Span | undefined, evidence: Evidence): Steps {
  const steps = trace.steps.filter((step) => !step.repeatOf);
  const refs = new Map(steps.map((step, index) => [step, `s${index + 1}`]));
  const refOf = (step: Span | null | undefined) => (step ? refs.get(step.repeatOf ?? step) : undefined);
  const maxFieldCharacters = Math.max(MIN_FIELD_CHARACTERS, Math.floor(evidence.maxCharacters / steps.length / 3));

  let shortened = false;
  let longestRunning: Span | undefined;
  const lines = steps.map((step) => {
    const other = step.kind === "tool" || step.kind === "retriever" ? longestRunning : undefined;
    const together = other && other !== step.parent && ranTogether(other, step, trace.clockToleranceNs);
    if ((step.kind === "tool" || step.kind === "retriever") && (!other || step.workEndNs >= other.workEndNs))
      longestRunning = step;
    const content = Object.entries(contentOf(step)).map(([key, value]) => {
      if (value === undefined) return [key, value];
      const text = evidence.readable("steps", value);
      if (text.length <= maxFieldCharacters) return [key, text === asText(value) ? value : text];
      shortened = true;
      return [key, cutMiddle(text, maxFieldCharacters)];
    });
    return JSON.stringify({
      ref: refOf(step),
      under: refOf(step.parent),
      kind: step.kind,
      name: step.tool ?? step.agent ?? step.name,
      under_review: step === judged || undefined,
      ran_together_with: together ? refOf(other) : undefined,
      failed: step.outcome === "failed" ? cutMiddle(step.statusMessage, MIN_FIELD_CHARACTERS) || true : undefined,
      outcome: step.outcome === "denied" || step.outcome === "paused" ? step.outcome : undefined,
      ...Object.fromEntries(content),
    });
  });

  const whole = lines.join("\n");
  const fenced = evidence.fence("steps", whole);
  const tooMany = whole.length > evidence.maxCharacters;
  if (shortened && !tooMany) evidence.cut.push({ name: "steps", characters: whole.length });
  const gap = whyListMayLack(trace, "tool") ?? (tooMany ? "the steps were cut to fit `max_characters`" : null);
  const warning = gap
    ? "\nThis account is incomplete: a step that is not listed may still have happened. Cite a step only where it " +
      "shows the fault by itself, and none where the fault is that a step is absent."
    : "";
  return {
    text: `The steps that the system took, one a line, in the order in which they started:\n${fenced}${warning}`,
    gap,
    resolve: (cited) =>
      [...new Set(cited.map((ref) => Number(/^\[?s?(\d+)\]?$/.exec(ref)?.[1])))].flatMap((number) =>
        fenced.includes(`\n{"ref":"s${number}",`) ? (steps[number - 1] ?? []) : [],
      ),
  };
}

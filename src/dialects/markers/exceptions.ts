import type { CallOutcome, Span } from "../../trace/span.js";
import type { ControlFlow, SpanReading } from "../dialect.js";
import { DIALECTS } from "../registry.js";

const CONTROL_FLOW = new Map(DIALECTS.flatMap(({ markers }) => Object.entries(markers?.exceptions ?? {})));

/** Class names that say nothing of what was thrown. */
const GENERIC_CLASS = /^(?:Error|Exception|BaseException|_OTHER|error|exception)$/;
/** `ValueError: text`, `ValueError('text')` or the bare name, at the start of a line. */
const CLASS_IN_TEXT = /^(?:[a-z_][\w.]*\.)?([A-Z][a-z]+[A-Z]\w*|Error|Exception)(?=[:(]|$)/m;
const MAX_SEARCHED = 20_000;

const textsIn = (values: readonly unknown[]): string[] =>
  values.filter((value): value is string => typeof value === "string" && value !== "");

/** The class of the exception that ended the span. One that a traceback only mentions does not count. */
function exceptionClass(span: Span, error: string | undefined): string | undefined {
  const event = span.events.findLast(({ name }) => name === "exception")?.attributes;
  const [recorded] = textsIn([event?.["exception.type"], span.attributes["error.type"]])
    .map((name) => /(\w+)\W*$/.exec(name.slice(-200))?.[1] ?? "")
    .filter((name) => !GENERIC_CLASS.test(name));
  if (recorded !== undefined) return recorded;
  for (const text of textsIn([error, span.statusMessage, event?.["exception.message"]])) {
    const name = CLASS_IN_TEXT.exec(text.slice(0, MAX_SEARCHED))?.[1];
    if (name !== undefined) return name;
  }
  return undefined;
}

const showsFailure = (span: Span): boolean =>
  span.status === "error" ||
  Boolean(span.attributes["error.type"]) ||
  span.events.some(({ name }) => name === "exception");

function outcomeOfControlFlow(flow: ControlFlow, isTool: boolean): CallOutcome {
  if (flow === "paused" || flow === "denied") return flow;
  // A tool that was cancelled may or may not have done its work by then.
  return flow === "closed" && isTool ? "unknown" : "succeeded";
}

/** The outcome that a span's own status shows. Instrumentations record control flow as an error, which it is not. */
export function endingOf(span: Span, reading: SpanReading): Pick<Span, "outcome" | "closed"> {
  const outcome = reading.outcome ?? (showsFailure(span) ? "failed" : "succeeded");
  const flow = outcome === "failed" ? CONTROL_FLOW.get(exceptionClass(span, reading.error) ?? "") : undefined;
  return { outcome: flow ? outcomeOfControlFlow(flow, reading.kind === "tool") : outcome, closed: flow === "closed" };
}

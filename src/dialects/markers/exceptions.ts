import type { CallOutcome, Span, SpanKind } from "../../trace/span.js";
import type { ControlFlow, SpanReading } from "../dialect.js";
import { DIALECTS } from "../registry.js";
import { isInfrastructure } from "../steps/signs.js";

const CONTROL_FLOW = new Map(DIALECTS.flatMap(({ markers }) => Object.entries(markers?.exceptions ?? {})));
const TEXTS = DIALECTS.flatMap(({ markers }) => Object.entries(markers?.exceptionTexts ?? {}));

/** Class names that say nothing of what was thrown. */
const GENERIC_CLASS = /^(?:Error|Exception|BaseException|_OTHER|error|exception)$/;
/** `ValueError: text`, `ValueError('text')` or the bare name, at the start of a line. */
const CLASS_IN_TEXT = /^(?:[a-z_][\w.]*\.)?([A-Z][a-z]+[A-Z]\w*|Error|Exception)(?=[:(]|$)/m;
const MAX_SEARCHED = 20_000;

const textsIn = (values: readonly unknown[]): string[] =>
  values.filter((value): value is string => typeof value === "string" && value !== "");

const TRACEBACK = "Traceback (most recent call last):";

function classIn(text: string): string | undefined {
  const printed = TEXTS.find(([, start]) => start.test(text));
  if (printed) return printed[0];
  const first = CLASS_IN_TEXT.exec(text.slice(0, MAX_SEARCHED));
  const last = text.lastIndexOf(TRACEBACK);
  if (last < 0 || first?.index === 0) return first?.[1];
  // Python prints the causes first. The class that was raised is on the first unindented line of the last traceback.
  return /\n(?:[\w.]{1,200}\.)?(\w+)(?=:|$)/m.exec(text.slice(last, last + MAX_SEARCHED))?.[1];
}

/** The class of the exception that ended the span. One that a traceback only mentions does not count. */
function exceptionClass(span: Span, error: string | undefined): string | undefined {
  const event = span.events.findLast(({ name }) => name === "exception")?.attributes;
  const [recorded] = textsIn([event?.["exception.type"], span.attributes["error.type"]])
    .map((name) => /(\w+)\W*$/.exec(name.slice(-200))?.[1] ?? "")
    .filter((name) => !GENERIC_CLASS.test(name));
  if (recorded !== undefined) return recorded;
  for (const text of textsIn([error, span.statusMessage, event?.["exception.message"]])) {
    const name = classIn(text);
    if (name !== undefined) return name;
  }
  return undefined;
}

const showsFailure = (span: Span): boolean =>
  span.status === "error" ||
  Boolean(span.attributes["error.type"]) ||
  span.events.some(({ name }) => name === "exception");

function controlFlowOf(span: Span, error: string | undefined): ControlFlow | undefined {
  const flow = CONTROL_FLOW.get(exceptionClass(span, error) ?? "");
  if (typeof flow !== "function") return flow;
  const event = span.events.findLast(({ name }) => name === "exception")?.attributes;
  const [message = ""] = textsIn([event?.["exception.message"], error, span.statusMessage]);
  return flow(message.trimStart().slice(0, 300).split("\n", 1)[0] ?? "");
}

function outcomeOfControlFlow(flow: ControlFlow, span: Span, kind: SpanKind): CallOutcome {
  if (flow === "paused" || flow === "denied") return flow;
  if (flow === "handoff" || kind === "llm") return "succeeded";
  if (kind !== "agent" && kind !== "chain" && kind !== "tool" && isInfrastructure(span)) return "failed";
  // A step that was stopped may or may not have done its work by then.
  return flow === "closed" && mayWrapStream(kind) ? "succeeded" : "unknown";
}

export const mayWrapStream = (kind: SpanKind): boolean => kind === "agent" || kind === "chain" || kind === "other";

/** The outcome that a span's own status shows. Instrumentations record control flow as an error, which it is not. */
export function endingOf(span: Span, reading: SpanReading): Pick<Span, "outcome" | "closed"> {
  const recorded = reading.outcome ?? (showsFailure(span) ? "failed" : "succeeded");
  const flow = recorded === "failed" ? controlFlowOf(span, reading.error) : undefined;
  const outcome = flow ? outcomeOfControlFlow(flow, span, reading.kind) : recorded;
  return { outcome, closed: outcome !== "failed" && (flow === "closed" || flow === "cancelled") };
}

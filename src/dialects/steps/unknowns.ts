import type { Span } from "../../trace/span.js";
import { isCutShort } from "../../util/json.js";
import type { HintsOf } from "../apply-reading.js";

const INFRASTRUCTURE = /^(?:http|url|db|rpc|messaging|express|next|graphql)\./;

/** A step of the app's own, as opposed to the request round it or what a web or database library recorded. */
const isAppStep = (span: Span): boolean =>
  span.parentSpanId !== null &&
  !span.remoteParent &&
  !Object.keys(span.attributes).some((key) => INFRASTRUCTURE.test(key));

/** Span names that say that a tool ran, and not which. */
const GENERIC_TOOL_NAME = /^(?:ai\.toolCall|running tool|(?:execute|call|run)[_ ]?tool|tool(?:[_ .]?call)?)$/i;

const hasAttributes = (span: Span): boolean => Object.keys(span.attributes).length > 0;

/** Marks what the spans leave open, so that no verdict takes it for known. */
export function markUnknowns(spans: readonly Span[], hintsOf: HintsOf): void {
  const recognised = spans.some((span) => span.kind !== "other");
  let toolsHaveAttributes: boolean | undefined;
  for (const span of spans) {
    const { dialect, namedBySpan } = hintsOf(span);
    if (span.kind === "other" && !span.repeatOf && dialect === "") {
      span.kindUnknown = span.droppedAttributes > 0 || (!recognised && isAppStep(span));
    }
    if (span.kind !== "tool") continue;
    const nameLost = namedBySpan && (span.droppedAttributes > 0 || GENERIC_TOOL_NAME.test(span.name));
    if (nameLost && span.messageOrder === undefined) span.tool = undefined;
    // ADK gives a tool span its attributes on success alone, and never a status.
    if (span.status !== "unset" || span.failed || span.result !== undefined || hasAttributes(span)) continue;
    toolsHaveAttributes ??= spans.some((other) => other.kind === "tool" && hasAttributes(other));
    span.mayHaveFailed = toolsHaveAttributes;
  }
}

const SHORTEST_LIMIT = 32;

const isRound = (length: number): boolean => length % 100 === 0 || Number.isInteger(Math.log2(length));

/**
 * An SDK cuts long attributes without a mark. The limit shows where the longest text is unfinished JSON, or where
 * different texts all stop at one round length.
 */
function lengthLimitOf(steps: readonly Span[]): number | null {
  let length = SHORTEST_LIMIT;
  let longest: string[] = [];
  for (const step of steps) {
    for (const { attributes } of [step, ...step.events]) {
      for (const value of Object.values(attributes)) {
        if (typeof value !== "string" || value.length < length) continue;
        if (value.length > length) longest = [];
        length = value.length;
        longest.push(value);
      }
    }
  }
  const cut = (isRound(length) && longest.some((text) => text !== longest[0])) || longest.some(isCutShort);
  return cut ? length : null;
}

/** The search reads every attribute, so it waits until a verdict rests on text long enough to have been cut. */
export function markLengthLimit(steps: readonly Span[]): void {
  let limit: number | null | undefined;
  const isAtLimit = ({ length }: string) => {
    if (length < SHORTEST_LIMIT) return false;
    if (limit === undefined) limit = lengthLimitOf(steps);
    return length === limit;
  };
  for (const step of steps) step.isAtLimit = isAtLimit;
}

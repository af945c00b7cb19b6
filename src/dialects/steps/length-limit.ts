import type { Span } from "../../trace/span.js";
import { isCutShort } from "../../util/json.js";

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

/** The search reads every attribute, so it waits until a verdict depends on text long enough to have been cut. */
export function markLengthLimit(steps: readonly Span[]): void {
  let limit: number | null | undefined;
  const isAtLimit = ({ length }: string) => {
    if (length < SHORTEST_LIMIT) return false;
    if (limit === undefined) limit = lengthLimitOf(steps);
    return length === limit;
  };
  for (const step of steps) step.isAtLimit = isAtLimit;
}

import type { CallOutcome, Span } from "../../trace/span.js";
import type { Value } from "../../util/value.js";
import { DIALECTS } from "../registry.js";

const RESULT_MARKERS = DIALECTS.flatMap(({ markers }) => markers?.result ?? []);

/** The outcome that some framework's fixed text or shape in a tool's result shows. */
export function markedOutcome(result: Value | undefined, call: Span): CallOutcome | undefined {
  if (result === undefined) return undefined;
  for (const marker of RESULT_MARKERS) {
    const outcome = marker(result, !call.inferred, call);
    if (outcome) return outcome;
  }
  return undefined;
}

import { toolResult } from "../dialects/payloads/tool.js";
import { settleOutcome } from "../dialects/steps/outcomes.js";
import type { ResultPatterns } from "../trace/normalize-options.js";
import type { CallOutcome, Message } from "../trace/span.js";
import type { Value } from "../util/value.js";
import { bareStep } from "./history-trace.js";

/** Reads a result as that of a call with no span is read in a trace. `flagged` says that its message marks a failure. */
export function readResult(
  name: string,
  given: Value,
  flagged: boolean,
  patterns: ResultPatterns | undefined,
): { result: Value | undefined; state: CallOutcome } {
  const { value, failed } = toolResult(given);
  const step = bareStep(name, 0, 0n);
  step.kind = "tool";
  step.tool = name;
  step.inferred = true;
  step.result = value;
  const answer: Message | undefined = flagged || failed ? { role: "tool", content: "", failed: true } : undefined;
  settleOutcome(step, answer, patterns);
  return { result: value, state: step.outcome };
}

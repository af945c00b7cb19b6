import type { Value } from "../util/value.js";
import type { Message, RetrievedDocument, Span, Usage } from "./span.js";

export type ToolCall = { name: string; arguments: Value; result: Value; failed: boolean; span_id: string };
export type LlmCall = { model: string | null; usage: Usage | null; span_id: string };

/** The built-in variables, as users see them. `null` means that the trace does not record it. */
export type Variables = {
  input: string | null;
  output: string | null;
  context: string[];
  documents: RetrievedDocument[];
  tool_calls: ToolCall[];
  llm_calls: LlmCall[];
  messages: Message[];
  usage: Usage | null;
  duration: number;
  conversation_id: string | null;
  user_id: string | null;
  expected_output: Value;
};

/** The one cause of `hiddenToolCalls` whose place is known: such a call would come after all the steps. */
export const LAST_REQUEST_OPEN = "the last reply asked for a tool, and without tool spans nothing shows whether it ran";

/** A span tree with its meaning: what every query and evaluator reads. */
export interface Trace {
  traceId: string;
  /** False where a span is known to be missing, so that nothing can be concluded from absence. */
  complete: boolean;
  /** Why it is not complete, as a clause, where the cause lies outside the span tree. */
  whyIncomplete?: string;
  /**
   * Why tool calls may have run that `steps` does not list although the trace is complete, such as a model call that
   * stopped for tools and has neither recorded messages nor a tool span after it. Null where nothing suggests so.
   */
  hiddenToolCalls: string | null;
  /** The recorded spans, in start order. */
  spans: Span[];
  /** The recorded spans and the inferred tool calls, in start order: `steps[i].rank === i`. */
  steps: Span[];
  /** The model call that gave the final answer, or undefined where the run ended without one. */
  answeringCall: Span | undefined;
  clockToleranceNs: bigint;
  variables: Variables;
}

/** Why nothing can be concluded from a span's absence, as a clause; null for a complete trace. */
export const missingSpans = ({ complete, whyIncomplete }: Trace): string | null =>
  complete ? null : (whyIncomplete ?? "the trace is incomplete (a span's parent never arrived)");

export function markIncomplete(trace: Trace, why: string): void {
  trace.complete = false;
  trace.whyIncomplete = why;
}

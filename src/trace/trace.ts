import type { Value } from "../util/value.js";
import type { Coverage } from "./raw.js";
import type { CallOutcome, Message, RetrievedDocument, Span, Usage } from "./span.js";

export type ToolCall = {
  name: string;
  arguments: Value;
  result: Value;
  failed: boolean;
  outcome: CallOutcome;
  span_id: string;
};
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

/** A cause of `hiddenToolCalls` for which the hidden call would come after all the steps. */
export const LAST_REQUEST_OPEN = "the last reply asked for a tool, and without tool spans nothing shows whether it ran";

/** What happened before a trace, as far as its first prompt shows. */
export interface Past {
  /** The trace continues a run that an earlier trace began, as after an approval. There is no new user message. */
  resumed: boolean;
  /** The prompt, without the results of this trace's own calls. */
  messages: readonly Message[];
  /** `messages`, divided at the request for the first call that this trace carried out. */
  aroundRequest?: { before: readonly Message[]; beside: readonly Message[]; after: readonly Message[] };
  /** The earlier tool calls, oldest first, as inferred steps that are not among the trace's own. */
  calls(): readonly Span[];
  /** How many of the last `calls` the run was waiting for when it resumed. */
  awaited: number;
  /** The framework gives a span to every tool that it runs, so this trace did not run the awaited calls. */
  toolsHaveSpans: boolean;
  /** Why there may be more history than `messages` shows, as a clause. */
  gap: string | null;
  /** The model saw earlier turns that its provider keeps: the request says so, or the prompts make it likely. */
  keptByProvider: "stated" | "likely" | undefined;
}

/** A span tree with its meaning: what every query and evaluator reads. */
export interface Trace {
  traceId: string;
  /** False where a span is known to be missing, so that nothing can be concluded from absence. */
  complete: boolean;
  /** Why it is not complete, as a clause, where the cause lies outside the span tree. */
  whyIncomplete?: string;
  /** Set if the trace is not a whole turn. */
  coverage?: Coverage;
  /** All its spans were built from log records. */
  fromLogs?: boolean;
  /**
   * Why tool calls may have run that `steps` does not list although the trace is complete, such as a model call that
   * stopped for tools and has neither recorded messages nor a tool span after it. Null where nothing suggests so.
   */
  hiddenToolCalls: string | null;
  /** The last model call requested tools that have no step, so a later trace may hold them. No other call is hidden. */
  onlyLastRequestOpen: boolean;
  past: Past;
  /** Where this reading depends on a guess: the trace read without it, and a sentence on how to settle it. */
  withoutGuess?: { trace: Trace; hint: string };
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

/** Why `variables` may not list every step of this kind, as a clause; null if it does. */
export function whyListMayLack(trace: Trace, kind: "tool" | "llm" | "retriever"): string | null {
  const known = missingSpans(trace) ?? (kind === "tool" ? trace.hiddenToolCalls : null);
  const unknown = known ? undefined : trace.steps.find(({ possibleKinds }) => possibleKinds.includes(kind));
  return unknown ? unrecognisedSpan(unknown) : known;
}

export const unrecognisedSpan = ({ name }: Span): string =>
  `no convention recognises the span "${name}" (\`span_mappings\` in the config settles this)`;

export function markIncomplete(trace: Trace, why: string): void {
  trace.complete = false;
  trace.whyIncomplete = why;
}

import type { Value } from "../util/value.js";
import type { Span, SpanKind } from "./span.js";
import type { Trace } from "./trace.js";

/** What a user's span mapping found on a span. The values are as recorded: the dialects parse them. */
export interface MappedSpan {
  kind?: SpanKind;
  tool?: Value;
  agent?: Value;
  model?: Value;
  input?: Value;
  output?: Value;
  documents?: Value;
  failed?: boolean;
  sideCall?: boolean;
}

/** The config's `tool_results`: for each outcome, whether a result's text shows it. */
export type ResultPatterns = Partial<
  Record<"failed" | "denied" | "succeeded", readonly { test(text: string): boolean }[]>
>;

/** The part of the config that changes what a trace means. */
export interface NormalizeOptions {
  retrievalTools?: readonly string[];
  toolResults?: ResultPatterns;
  assumeComplete?: boolean;
  clockToleranceSeconds?: number;
  /** Applies the user's span mappings, which override every dialect. It is given the spans before calls are merged. */
  mapSpans?: (unmerged: Trace) => ReadonlyMap<Span, MappedSpan>;
}

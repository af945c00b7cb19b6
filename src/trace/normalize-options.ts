import type { Value } from "../util/value.js";
import type { Span, SpanKind } from "./span.js";
import type { Trace } from "./trace.js";

/** What a user's span mapping found on a span. The values are as recorded: reading them is the dialects' work. */
export interface MappedSpan {
  kind?: SpanKind;
  tool?: Value;
  agent?: Value;
  model?: Value;
  input?: Value;
  output?: Value;
  documents?: Value;
  failed?: boolean;
}

/** The part of the config that changes what a trace means. */
export interface NormalizeOptions {
  retrievalTools?: readonly string[];
  assumeComplete?: boolean;
  clockToleranceSeconds?: number;
  /** Applies the user's span mappings, which beat every dialect. It is given the spans before calls are merged. */
  mapSpans?: (unmerged: Trace) => ReadonlyMap<Span, MappedSpan>;
}

import type { Value, ValueMap } from "../util/value.js";
import {
  type CallOutcome,
  durationOf,
  hasFailed,
  type Message,
  type RetrievedDocument,
  type Span,
  type SpanKind,
  type Usage,
} from "./span.js";
import type { Trace, Variables } from "./trace.js";

/** A span as users see it: in JSON, in JSONPath and in their own evaluators. */
export type SpanView = {
  span_id: string;
  parent_span_id: string | null;
  name: string;
  kind: SpanKind;
  service: string;
  start_time: string;
  duration: number;
  status: Span["status"];
  failed: boolean;
  outcome: CallOutcome;
  attributes: ValueMap;
  resource: ValueMap;
  events: { name: string; time: string; attributes: ValueMap }[];
  links: { trace_id: string; span_id: string; attributes: ValueMap }[];
  status_message?: string;
  dropped_attributes?: number;
  repeat_of?: string;
  input?: Value;
  output?: Value;
  messages?: Message[];
  model?: string;
  usage?: Usage;
  agent?: string;
  tool?: string;
  arguments?: Value;
  result?: Value;
  documents?: RetrievedDocument[];
};

export type TraceView = {
  trace_id: string;
  complete: boolean;
  span_count: number;
  spans: SpanView[];
  variables: Variables;
};

/** ISO 8601, with nine digits of fraction where milliseconds would lose some. */
export function isoTime(epochNs: bigint): string {
  const iso = new Date(Number(epochNs / 1_000_000n)).toISOString();
  const rest = epochNs % 1_000_000n;
  return rest === 0n ? iso : `${iso.slice(0, -1)}${rest.toString().padStart(6, "0")}Z`;
}

/** How each key of the view is read. A path that names one key need not build the others. */
export const SPAN_FIELDS: { [Key in keyof Required<SpanView>]: (span: Span) => SpanView[Key] } = {
  span_id: (span) => span.spanId,
  parent_span_id: (span) => span.parentSpanId,
  name: (span) => span.name,
  kind: (span) => span.kind,
  service: (span) => span.service,
  start_time: (span) => isoTime(span.startNs),
  duration: durationOf,
  status: (span) => span.status,
  status_message: (span) => span.statusMessage || undefined,
  failed: hasFailed,
  outcome: (span) => span.outcome,
  repeat_of: (span) => span.repeatOf?.spanId,
  input: (span) => span.input,
  output: (span) => span.output,
  messages: (span) =>
    span.inputMessages || span.outputMessages
      ? [...(span.inputMessages ?? []), ...(span.outputMessages ?? [])]
      : undefined,
  model: (span) => span.model,
  usage: (span) => span.usage,
  agent: (span) => span.agent,
  tool: (span) => span.tool,
  arguments: (span) => span.arguments,
  result: (span) => span.result,
  documents: (span) => span.documents,
  attributes: (span) => span.attributes,
  dropped_attributes: (span) => span.droppedAttributes || undefined,
  resource: (span) => span.resource,
  events: (span) => span.events.map(({ name, timeNs, attributes }) => ({ name, time: isoTime(timeNs), attributes })),
  links: (span) =>
    span.links.map((link) => ({ trace_id: link.traceId, span_id: link.spanId, attributes: link.attributes })),
};

const READERS = Object.entries(SPAN_FIELDS);

export function spanView(span: Span): SpanView {
  const view: ValueMap = {};
  for (const [key, read] of READERS) {
    const value = read(span);
    if (value !== undefined) view[key] = value;
  }
  return view as SpanView;
}

export const traceView = (trace: Trace): TraceView => ({
  trace_id: trace.traceId,
  complete: trace.complete,
  span_count: trace.spans.length,
  spans: trace.spans.map(spanView),
  variables: trace.variables,
});

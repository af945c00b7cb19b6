import type { Value, ValueMap } from "../util/value.js";

/** OTLP's span kinds, in the order of their wire numbers. */
export const OTEL_KINDS = ["unspecified", "internal", "server", "client", "producer", "consumer"] as const;
/** OTLP's status codes, in the order of their wire numbers. */
export const SPAN_STATUSES = ["unset", "ok", "error"] as const;

export interface SpanEvent {
  name: string;
  timeNs: bigint;
  attributes: ValueMap;
}

export interface SpanLink {
  traceId: string;
  spanId: string;
  attributes: ValueMap;
}

/** A span as it was sent. Ids are lower-case hex; times are epoch nanoseconds, which exceed 2^53. */
export interface RawSpan {
  traceId: string;
  spanId: string;
  parentSpanId: string | null;
  /** The span's flags say that its parent lives in another process. */
  remoteParent: boolean;
  name: string;
  otelKind: (typeof OTEL_KINDS)[number];
  startNs: bigint;
  endNs: bigint;
  status: (typeof SPAN_STATUSES)[number];
  statusMessage: string;
  attributes: ValueMap;
  droppedAttributes: number;
  events: SpanEvent[];
  droppedEvents: number;
  links: SpanLink[];
  droppedLinks?: number;
  resource: ValueMap;
  /** The name of the instrumentation scope. */
  scope: string;
}

export interface LogRecord {
  traceId: string;
  spanId: string | null;
  timeNs: bigint;
  /** The `eventName` field, or else the `event.name` attribute, or else empty. */
  eventName: string;
  body: Value;
  attributes: ValueMap;
  /** A dropped body counts as one. */
  droppedAttributes?: number;
  resource?: ValueMap;
  /** The name of the instrumentation scope. */
  scope?: string;
}

/** What a trace holds if it is not a whole turn. Housekeeping is scored only as part of its conversation. */
export interface Coverage {
  holds: "part" | "housekeeping";
  /** A clause. */
  why: string;
}

/** All that arrived for one trace, in export order. It may hold repeats. */
export interface RawTrace {
  traceId: string;
  spans: RawSpan[];
  logs: LogRecord[];
  /** Set where a span or log record was rejected on arrival: the reason, as a clause. */
  whyIncomplete?: string;
  /** A dialect sets these two when it prepares the trace. */
  coverage?: Coverage;
  fromLogs?: boolean;
}

import type { Value, ValueMap } from "../util/value.js";
import type { RawSpan } from "./raw.js";

export const SPAN_KINDS = [
  "llm",
  "tool",
  "retriever",
  "reranker",
  "embedding",
  "agent",
  "chain",
  "guardrail",
  "other",
] as const;
export type SpanKind = (typeof SPAN_KINDS)[number];

// Users see the four shapes below as they are, hence snake_case. They are aliases so that they count as a `Value`.

export type RequestedCall = { id?: string; name: string; arguments?: Value };

export type Message = {
  role: "system" | "user" | "assistant" | "tool";
  /** The text parts, joined; for a tool message, the result as text. */
  content: string;
  tool_calls?: RequestedCall[];
  tool_call_id?: string;
  /** For a tool message, the tool that answered. */
  name?: string;
  failed?: boolean;
};

export type Usage = { input_tokens: number; output_tokens: number; total_tokens: number };

export type RetrievedDocument = { id?: string; content?: string; score?: number; metadata?: ValueMap };

/** What a span did. `undefined` always means "not recorded", never "empty": verdicts rest on that difference. */
export interface Meaning {
  kind: SpanKind;
  failed: boolean;
  input: Value | undefined;
  output: Value | undefined;
  /** The prompt of a model call, or the history given to an agent. */
  inputMessages: Message[] | undefined;
  outputMessages: Message[] | undefined;
  model: string | undefined;
  usage: Usage | undefined;
  /** The name of the agent that this span runs, on `agent` spans alone. */
  agent: string | undefined;
  tool: string | undefined;
  arguments: Value | undefined;
  result: Value | undefined;
  documents: RetrievedDocument[] | undefined;
  /** A tool named in `retrieval_tools`: it keeps the kind `tool`, and also matches `kind: retriever`. */
  retrieves: boolean;
}

/** Stands for a model's reply that asked for several tool calls. They share the one object. */
export interface SharedReply {
  /** One of the calls has no span, so it may have run together with the others. */
  unordered: boolean;
}

/** A span in its tree, with its meaning. */
export interface Span extends RawSpan, Meaning {
  service: string;
  parent: Span | null;
  /** In start order. Inferred calls are not among them. */
  children: Span[];
  depth: number;
  /** The span names a parent that is absent or part of a cycle, and is no entry point: its ancestors are unknown. */
  orphaned: boolean;
  /** The span that records the same real call and is the one that counts. A repeat has the kind `other`. */
  repeatOf: Span | null;
  /**
   * A tool call seen only in messages. It has the `spanId` and the `parent` of the model call that asked for it,
   * no attributes and no known duration.
   */
  inferred: boolean;
  /** Its kind is `other` for want of a record, so it may be a call of any kind. */
  kindUnknown: boolean;
  /** A tool call that is not `failed`, but of which nothing tells how it went. */
  mayHaveFailed: boolean;
  /** Whether text has the length at which the sender cut text short, where the trace shows one. */
  isAtLimit: (text: string) => boolean;
  /** When the span's own work ended: `endNs`, or sooner for a model span held open while its tools ran. */
  workEndNs: bigint;
  /** For a tool call, its place among all the calls that the trace's messages request. */
  messageOrder: number | undefined;
  /** For a tool call, the reply that asked for it and for others. */
  reply: SharedReply | undefined;
  /** Its place in the order in which spans were received. */
  exportOrder: number;
  /** Its index in `Trace.steps`. */
  rank: number;
}

export const hasKind = (span: Span, kind: SpanKind): boolean =>
  span.kind === kind || (kind === "retriever" && span.retrieves);

/** Whether a value of the span holds text that may have been cut at the sender's length limit. */
export function reachesLimit(span: Span, value: Value): boolean {
  if (typeof value === "string") return span.isAtLimit(value);
  return typeof value === "object" && value !== null && Object.values(value).some((inner) => reachesLimit(span, inner));
}

export const secondsBetween = (fromNs: bigint, toNs: bigint): number => Number(toNs - fromNs) / 1e9;

export const durationOf = (span: RawSpan): number => Math.max(0, secondsBetween(span.startNs, span.endNs));

const noLimit = () => false;

/** A span with no place in a tree and no meaning yet. Every span is made here, so that all share one shape. */
export function newSpan(raw: RawSpan, exportOrder: number): Span {
  const service = raw.resource["service.name"];
  return {
    traceId: raw.traceId,
    spanId: raw.spanId,
    parentSpanId: raw.parentSpanId,
    remoteParent: raw.remoteParent,
    name: raw.name,
    otelKind: raw.otelKind,
    startNs: raw.startNs,
    endNs: raw.endNs,
    status: raw.status,
    statusMessage: raw.statusMessage,
    attributes: raw.attributes,
    droppedAttributes: raw.droppedAttributes,
    events: raw.events,
    droppedEvents: raw.droppedEvents,
    links: raw.links,
    droppedLinks: raw.droppedLinks,
    resource: raw.resource,
    scope: raw.scope,
    kind: "other",
    failed: raw.status === "error",
    input: undefined,
    output: undefined,
    inputMessages: undefined,
    outputMessages: undefined,
    model: undefined,
    usage: undefined,
    agent: undefined,
    tool: undefined,
    arguments: undefined,
    result: undefined,
    documents: undefined,
    retrieves: false,
    service: typeof service === "string" ? service : "",
    parent: null,
    children: [],
    depth: 0,
    orphaned: false,
    repeatOf: null,
    inferred: false,
    kindUnknown: false,
    mayHaveFailed: false,
    isAtLimit: noLimit,
    workEndNs: raw.endNs < raw.startNs ? raw.startNs : raw.endNs,
    messageOrder: undefined,
    reply: undefined,
    exportOrder,
    rank: 0,
  };
}

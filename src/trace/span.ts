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

export const CALL_OUTCOMES = ["succeeded", "failed", "denied", "paused", "unknown"] as const;
export type CallOutcome = (typeof CALL_OUTCOMES)[number];

// The four types below are public, so they use snake_case. They are aliases so that they are assignable to `Value`.

export type RequestedCall = { id?: string; name: string; arguments?: Value };

export type Message = {
  role: "system" | "user" | "assistant" | "tool";
  /** The text parts, joined; for a tool message, the result as text. */
  content: string;
  tool_calls?: RequestedCall[];
  tool_call_id?: string;
  /** For a tool message, the tool's name. */
  name?: string;
  failed?: boolean;
  /** For a user message that the user did not write: the framework added it, or passed on another agent's words. */
  from?: "framework" | "agent";
  /** The kinds of content that are not text, such as `image`. */
  attachments?: string[];
};

export type Usage = { input_tokens: number; output_tokens: number; total_tokens: number };

export type RetrievedDocument = { id?: string; content?: string; score?: number; metadata?: ValueMap };

/** What a span did. `undefined` always means "not recorded", never "empty": verdicts depend on that difference. */
export interface Meaning {
  kind: SpanKind;
  outcome: CallOutcome;
  input: Value | undefined;
  output: Value | undefined;
  /** The prompt of a model call, or the history given to an agent. */
  inputMessages: Message[] | undefined;
  outputMessages: Message[] | undefined;
  model: string | undefined;
  usage: Usage | undefined;
  /** The name of the agent that this span runs, on `agent` spans alone. */
  agent: string | undefined;
  /** The agent that runs this step and those under it, where the step is not inside that agent's span. */
  runBy: string | undefined;
  tool: string | undefined;
  callId: string | undefined;
  arguments: Value | undefined;
  /** Some arguments were recorded by position or left out, so a name that is absent may still have been passed. */
  positionalArguments: boolean;
  /** Some arguments were left out, so two calls that look the same may differ. */
  partialArguments: boolean;
  result: Value | undefined;
  documents: RetrievedDocument[] | undefined;
  /** A tool named in `retrieval_tools`: it keeps the kind `tool`, and also matches `kind: retriever`. */
  retrieves: boolean;
  /** The span covers an unknown number of model calls that have no spans. Its `usage` is their total. */
  hidesModelCalls: boolean;
}

/** A model's reply that requested several tool calls. Those calls all refer to the same object. */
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
  /** An inferred call that an earlier trace made, and that a prompt of this trace repeats. */
  fromHistory: boolean;
  /** The record of a model's response, whose call is a span in another trace of the conversation. */
  detachedResponse: boolean;
  /** For a span that no convention recognises: the kinds that it may really have. */
  possibleKinds: readonly SpanKind[];
  /** For a span that no convention recognises: the tools that it is named after. Null if it is no such call. */
  possibleTools: readonly string[] | null;
  /** For a span that no convention recognises: the call, seen only in messages, that it seems to record. */
  recordOf: Span | null;
  /** Another name of the tool, such as the one on its server where the client put a prefix in front of it. */
  remoteTool: string | undefined;
  /** Its caller ended it, as by closing a stream. A model call then has no usage, and may have half a reply. */
  closed: boolean;
  /** Why the outcome is `unknown`, as a clause. */
  outcomeDoubt: string | undefined;
  /** The outcome is `unknown`, and the run stopped here, so the call may be waiting for approval. */
  mayBePaused: boolean;
  /** `usage` may lack some of the tokens, or what seems to be another record of the call has a different count. */
  usageDoubt: "partial" | "disputed" | undefined;
  /** Whether a text is exactly as long as the sender's length limit, if the trace shows such a limit. */
  isAtLimit: (text: string) => boolean;
  /** When the span's own work ended: `endNs`, or sooner for a model span held open while its tools ran. */
  workEndNs: bigint;
  /** For a tool call, its place among all the calls that the trace's messages request. */
  messageOrder: number | undefined;
  /** For a tool call, the reply that asked for it and for others. */
  reply: SharedReply | undefined;
  /** In a guard: the call is `paused` only because it has not returned yet. */
  stillRunning?: boolean;
  /** Shared by the calls that a resumed run carried out and the calls in its history that may have run after them. */
  carriedReply?: SharedReply;
  /** Finds text that the trace's frameworks put in user messages, if they add to the markers that count everywhere. */
  injectedOpening?: RegExp;
  /** Its place in the order in which spans were received. */
  exportOrder: number;
  /** Its index in `Trace.steps`. */
  rank: number;
}

/** What the query `failed: true` matches. */
export const hasFailed = ({ outcome }: Span): boolean => outcome === "failed" || outcome === "denied";

/** False for a call that is known to have produced no result. */
export const mayHaveSucceeded = ({ outcome }: Span): boolean => outcome === "succeeded" || outcome === "unknown";

/** Whether the user wrote this message. */
export const isFromUser = ({ role, from }: Message): boolean => role === "user" && from === undefined;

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
const NO_KINDS: readonly SpanKind[] = [];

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
    outcome: raw.status === "error" ? "failed" : "succeeded",
    input: undefined,
    output: undefined,
    inputMessages: undefined,
    outputMessages: undefined,
    model: undefined,
    usage: undefined,
    agent: undefined,
    runBy: undefined,
    tool: undefined,
    callId: undefined,
    arguments: undefined,
    positionalArguments: false,
    partialArguments: false,
    result: undefined,
    documents: undefined,
    retrieves: false,
    hidesModelCalls: false,
    service: typeof service === "string" ? service : "",
    parent: null,
    children: [],
    depth: 0,
    orphaned: false,
    repeatOf: null,
    inferred: false,
    fromHistory: false,
    detachedResponse: false,
    possibleKinds: NO_KINDS,
    possibleTools: null,
    recordOf: null,
    remoteTool: undefined,
    closed: false,
    outcomeDoubt: undefined,
    mayBePaused: false,
    usageDoubt: undefined,
    isAtLimit: noLimit,
    workEndNs: raw.endNs < raw.startNs ? raw.startNs : raw.endNs,
    messageOrder: undefined,
    reply: undefined,
    exportOrder,
    rank: 0,
  };
}

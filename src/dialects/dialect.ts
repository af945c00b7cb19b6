import type { Span, SpanKind, Usage } from "../trace/span.js";
import type { Value } from "../util/value.js";

/** What a convention says of one span. Content is given as recorded: `applyReading` parses it, once. */
export interface DialectReading {
  kind?: SpanKind;
  /** A kind that counts only where no dialect names one. */
  likelyKind?: SpanKind;
  /** The span only repeats others, whatever kind another dialect gives it. */
  summary?: boolean;
  input?: Value;
  output?: Value;
  /** Messages in any known shape, where they are recorded apart from `input` and `output`. */
  prompt?: Value;
  reply?: Value;
  instructions?: Value;
  /** These two count on tool spans alone, where they beat `input` and `output`. */
  arguments?: Value;
  result?: Value;
  documents?: Value;
  model?: string;
  usage?: Usage;
  agent?: string;
  tool?: string;
  callId?: string;
  responseId?: string;
  finishReason?: Value;
  failed?: boolean;
}

/** A span event or a log record of the span. A log record's body is under `body`. */
export interface ContentEvent {
  name: string;
  timeNs: bigint;
  attributes: Span["attributes"];
  body?: Value;
}

/** One attribute convention. Several may each fill fields of the same span. */
export interface Dialect {
  name: string;
  /** Undefined for a span that it does not know. It runs on every span, so it must tell that from a key or two. */
  read(span: Span, events: readonly ContentEvent[]): DialectReading | undefined;
  conversationKeys?: readonly string[];
  userKeys?: readonly string[];
}

/** Looks a convention's word up in a table of the words for each kind, in any case. */
export function kindTable(
  words: Partial<Record<SpanKind, string[]>>,
): (word: Value | undefined) => SpanKind | undefined {
  const kinds = new Map(Object.entries(words).flatMap(([kind, list]) => list.map((word) => [word, kind as SpanKind])));
  return (word) => (typeof word === "string" ? (kinds.get(word) ?? kinds.get(word.toLowerCase())) : undefined);
}

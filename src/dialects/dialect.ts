import type { TraceKey } from "../otlp/log-routes.js";
import type { RawTrace } from "../trace/raw.js";
import type { CallOutcome, Message, Span, SpanKind, Usage } from "../trace/span.js";
import type { Value } from "../util/value.js";

/** What a convention says of one span. Content is given as recorded: `applyReading` parses it, once. */
export interface DialectReading {
  kind?: SpanKind;
  /** A kind that counts only where no dialect names one. */
  likelyKind?: SpanKind;
  /** The span has its vendor's default type, which says nothing about what the step is. */
  defaultType?: boolean;
  /** The span only repeats others, whatever kind another dialect gives it. */
  summary?: boolean;
  input?: Value;
  output?: Value;
  /** Messages in any known shape, where they are recorded apart from `input` and `output`. */
  prompt?: Value;
  reply?: Value;
  instructions?: Value;
  /** These two count on tool spans alone, where they override `input` and `output`. */
  arguments?: Value;
  result?: Value;
  documents?: Value;
  model?: string;
  usage?: Usage;
  /** The provider's own client counted the tokens, so its count wins over another record of the same call. */
  exactUsage?: boolean;
  /** Some of the tokens are recorded only in content that is hidden, so `usage` is a lower bound. */
  partialUsage?: boolean;
  /** The instrumentation left out content to fit a limit of its own. */
  truncated?: boolean;
  agent?: string;
  /** The agent that runs this step and those under it, where the step is not inside that agent's span. */
  runBy?: string;
  tool?: string;
  /** Another name of the tool, such as the one on its server. */
  remoteTool?: string;
  callId?: string;
  responseId?: string;
  /** The provider's id for earlier turns that it keeps, or null if the request names none. */
  previousId?: string | null;
  finishReason?: Value;
  outcome?: CallOutcome;
  /** Nothing in the tool's result may change `outcome`. */
  outcomeIsCertain?: boolean;
  /** Only some of the tool's arguments are recorded. */
  partialArguments?: boolean;
  /** The span records a model's response, whose call is a span in another trace of the conversation. */
  detachedResponse?: boolean;
  /** Why the outcome is `unknown`, as a clause. */
  outcomeDoubt?: string;
  /** The outcomes that the framework may report only inside a tool's result, under a span with no error. */
  onlyInResult?: readonly CallOutcome[];
  /** An error's class or message, where it is not in the span's status or an `exception` event. */
  error?: string;
  /** Nothing in or under this span is said to the user: it checks, plans or remembers. */
  auxiliary?: boolean;
  /** A tool call that is waiting for approval, unless a later prompt holds its result. */
  pausedIfUnanswered?: boolean;
  /** The span of a handoff. It does not record the name of the tool that the model called. */
  handoff?: boolean;
  /** The framework remembers only the text of earlier turns, so their tool calls are not in its prompts. */
  forgetsCalls?: boolean;
  /** The span continues a run that an earlier trace began. */
  resumes?: boolean;
  /** One of the turns of a trace that holds a whole session. The last turn has the trace's request. */
  isTurn?: boolean;
  /** The span retrieves documents before it runs its children, and that may leave no span. */
  mayRetrieve?: boolean;
  /** The span of a loop that gives a span to every tool that it runs, so a call without one may have been refused. */
  runsTools?: boolean;
  /** The span resumes a run, and says whether the waiting calls of a tool were refused, unless they have a span. */
  refuses?: (tool: string) => boolean;
  /** One span covers an unknown number of model calls. Its `output` has their messages, and its `usage` their tokens. */
  hidesModelCalls?: boolean;
  /** The messages of those model calls were recorded, and then removed or redacted. */
  repliesHidden?: boolean;
  /** `input` is the framework's own state, and never the user's request. */
  internalInput?: boolean;
  /** When the step really ended, where its span was kept open for longer. */
  endNs?: bigint;
  /** The span says what became of a tool call that has no span of its own. */
  decision?: { tool: string; outcome: CallOutcome };
}

/** All that the dialects say of one span. */
export interface SpanReading extends DialectReading {
  kind: SpanKind;
  /** The dialect that named the kind. */
  dialect: string;
  /** Some dialect knows what this step is, even if its kind is `other`. */
  recognised: boolean;
}

/** What an exception means if it is not a failure. A stream is `closed` by its reader; any step may be `cancelled`. */
export type ControlFlow = "paused" | "denied" | "handoff" | "closed" | "cancelled";

/** Text that a framework puts in a user message. It starts a line, and runs to `closes` or to the message's end. */
export interface InjectedText {
  opens: string;
  /** What must come right after `opens`. The pattern has no flags or capturing groups. */
  followedBy?: RegExp;
  /** For words that a person may also type: they count only in a trace with a span that passes this test. */
  onlyWith?(span: Span): boolean;
  closes?: string;
  /** A function decides for each line that starts with "[" and the lines that follow it. */
  from: NonNullable<Message["from"]> | ((text: string) => NonNullable<Message["from"]>);
}

/** A framework's fixed texts. They are facts, so they apply under any instrumentation. */
export interface Markers {
  /** The outcome that a tool's result shows. `hasSpan` is false for a call that is seen only in messages. */
  result?(result: Value, hasSpan: boolean, call: Span): CallOutcome | undefined;
  /** By the exception's class name. A function decides from the first line of the error's message. */
  exceptions?: Record<string, ControlFlow | ((message: string) => ControlFlow | undefined)>;
  /** How an exception's text begins, by class name, for instrumentations that record only that text. */
  exceptionTexts?: Record<string, RegExp>;
  /** What the tool writes in place of content that it removed. The patterns have no flags or anchors. */
  redactions?: readonly RegExp[];
  /** The same, for a marker that counts only as a whole value, on its own or in JSON. */
  redactedValues?: readonly RegExp[];
  injected?: readonly InjectedText[];
}

/** A result marker for texts that begin in a fixed way. */
export const resultsStartingWith =
  (starts: Partial<Record<CallOutcome, readonly string[]>>) =>
  (result: Value): CallOutcome | undefined => {
    if (typeof result !== "string") return undefined;
    for (const outcome in starts) {
      if (starts[outcome as CallOutcome]?.some((start) => result.startsWith(start))) return outcome as CallOutcome;
    }
    return undefined;
  };

/** A span event or a log record of the span. A log record's body is under `body`. */
export interface ContentEvent {
  name: string;
  timeNs: bigint;
  attributes: Span["attributes"];
  body?: Value;
}

/** One attribute convention or framework. Several may each fill fields of the same span. */
export interface Dialect {
  name: string;
  /** Undefined for a span that it does not know. It runs on every span, so it must decide that from a key or two. */
  read?(span: Span, events: readonly ContentEvent[]): DialectReading | undefined;
  /** Corrects the merged reading of a recognised span, for a framework that others' instrumentations record. */
  refine?(span: Span, reading: SpanReading): void;
  /** Adds spans, and moves log records to the spans that they describe. It runs on every trace, before `read`. */
  prepare?(raw: RawTrace): RawTrace | undefined;
  /** The log events from which `prepare` can build a trace that has no spans. */
  logEvents?: { scope: string; traceKey: TraceKey };
  markers?: Markers;
  conversationKeys?: readonly string[];
  /** Keys that apps use for other things too. They count only if no span has one of the other keys. */
  vagueConversationKeys?: readonly string[];
  userKeys?: readonly string[];
}

/** Looks a convention's word up in a table of the words for each kind, in any case. */
export function kindTable(
  words: Partial<Record<SpanKind, string[]>>,
): (word: Value | undefined) => SpanKind | undefined {
  const kinds = new Map(Object.entries(words).flatMap(([kind, list]) => list.map((word) => [word, kind as SpanKind])));
  return (word) => (typeof word === "string" ? (kinds.get(word) ?? kinds.get(word.toLowerCase())) : undefined);
}

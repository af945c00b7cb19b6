import type { Message, Span } from "../trace/span.js";
import type { DialectReading } from "./dialect.js";

/** What the trace-level steps need to know of a span, and users do not see. */
export interface SpanHints
  extends Pick<
    DialectReading,
    "auxiliary" | "handoff" | "resumes" | "forgetsCalls" | "decision" | "pausedIfUnanswered" | "isTurn" | "mayRetrieve"
  > {
  runsTools: DialectReading["runsTools"];
  refuses: DialectReading["refuses"];
  onlyInResult: DialectReading["onlyInResult"];
  repliesHidden: DialectReading["repliesHidden"];
  internalInput: DialectReading["internalInput"];
  dialect: string;
  recognised: boolean;
  /** The app stated the outcome itself, so nothing else may change it. */
  outcomeStated: boolean;
  exactUsage: boolean;
  responseId: string | undefined;
  /** The provider's id for earlier turns that it keeps: null if the request is known to name none. */
  previousId: string | null | undefined;
  stoppedForTools: boolean;
  /** The model's stated reason for stopping was not a request for tools. */
  finished: boolean;
  /** The reply is recorded, and shows which tools it requests. */
  replyRead: boolean;
  /** Neither a recorded reply nor the reason for stopping rules out a request for tools. */
  mayHaveAsked: boolean;
  /** A length limit removed both the reply and the reason for stopping. */
  replyLost: boolean;
  /** No tool name is recorded, so the span's name is used. */
  namedBySpan: boolean;
  /** The prompt, even where content capture left only its calls and ids. */
  history: Message[] | undefined;
}

export type HintsOf = (span: Span) => SpanHints;

export const newHints = (reading?: DialectReading & Pick<SpanHints, "dialect" | "recognised">): SpanHints => ({
  dialect: reading?.dialect ?? "",
  recognised: reading?.recognised ?? false,
  auxiliary: reading?.auxiliary,
  handoff: reading?.handoff,
  forgetsCalls: reading?.forgetsCalls,
  resumes: reading?.resumes,
  pausedIfUnanswered: reading?.pausedIfUnanswered,
  isTurn: reading?.isTurn,
  mayRetrieve: reading?.mayRetrieve,
  decision: reading?.decision,
  runsTools: reading?.runsTools,
  refuses: reading?.refuses,
  onlyInResult: reading?.onlyInResult,
  repliesHidden: reading?.repliesHidden,
  internalInput: reading?.internalInput,
  outcomeStated: false,
  exactUsage: reading?.exactUsage ?? false,
  responseId: undefined,
  previousId: undefined,
  stoppedForTools: false,
  finished: false,
  replyRead: false,
  mayHaveAsked: false,
  replyLost: false,
  namedBySpan: false,
  history: undefined,
});

import { attachmentsIn } from "../../../dialects/messages/attachments.js";
import { replyText } from "../../../dialects/payloads/text.js";
import { rankAfter } from "../../../trace/ranks.js";
import type { Message, RequestedCall, Span } from "../../../trace/span.js";
import { isFromUser, mayHaveSucceeded } from "../../../trace/span.js";
import type { Value } from "../../../util/value.js";
import type { CheckContext } from "../../evaluator.js";
import { nameOf } from "../common/reasons.js";
import { isWhole } from "../common/recorded.js";
import { inScope } from "../common/scope.js";
import type { Phrase, Phrases } from "./phrases.js";

/** A step, and the first rank at which its input or result was available to the agent. */
export interface Source {
  step: Span | undefined;
  from: number;
}

/** A shorter reply may be repeated by chance, or by the user. */
const MIN_RELAYED_LENGTH = 20;
/** How many earlier replies a message is searched for, which keeps the search linear. */
const MAX_REPLIES = 32;

/** Where the agent could have learnt each phrase, other than from its own words. */
export class Sources {
  readonly earliest = new Map<Phrase, Source>();
  /** The earliest source that is not fully recorded, and so could have contained any phrase. */
  firstIncomplete: (Source & { why: string }) | undefined;

  private readonly failedTools = new Set<string | undefined>();
  private readonly givenToFailedCalls = new Set<Phrase>();
  private readonly userTexts = new Set<string>();
  private readonly replies: { text: string; traceId: string }[] = [];
  private firstUserMessageRank = Number.POSITIVE_INFINITY;

  constructor(
    private readonly context: CheckContext,
    private readonly phrases: Phrases,
  ) {
    const { trace, span } = context;
    const steps = inScope(context, trace.steps);
    for (const step of steps) {
      if (step.kind !== "tool" || step.outcome === "succeeded") continue;
      this.failedTools.add(step.tool);
      for (const phrase of phrases.foundIn(step.arguments)) this.givenToFailedCalls.add(phrase);
    }
    // A resumed run begins with its tool, and only a later prompt shows what the model knew when it asked for it.
    const { past } = trace;
    if (past.resumed) this.readMessages(past.messages, { step: undefined, from: 0 }, undefined);
    // Any prompt of the trace shows what was said before it, even if the first one is not recorded.
    const [earlier] = past.gap && !span ? steps.filter((step) => step.kind === "llm" && step.inputMessages) : [];
    const lastRequest = earlier?.inputMessages?.findLastIndex(isFromUser) ?? 0;
    if (lastRequest > 0)
      this.readMessages(earlier?.inputMessages?.slice(0, lastRequest) ?? [], { step: earlier, from: 0 }, undefined);
    if (past.gap && (past.resumed || past.keptByProvider)) this.addDoubt({ step: undefined, from: 0 }, past.gap);
    // A sub-agent's user message was written by the model that called the sub-agent as a tool.
    const callers = new Map<Span | null, Span>();
    for (const step of steps) {
      const tool = step.parent?.kind === "tool" ? step.parent : step.parent?.recordOf;
      const caller = tool && step !== span ? tool : callers.get(step.parent);
      if (caller) callers.set(step, caller);
      if (step.repeatOf) continue;
      this.readRequest(step, caller);
      this.readResult(step);
      if (step.kind === "llm") this.rememberReply(step);
    }
    // In a conversation, `input` is one turn's request, and says nothing of when that was made.
    const { input } = trace.variables;
    const oneTurn = !span && steps.every((step) => step.traceId === steps[0]?.traceId);
    if (oneTurn && input !== null && !this.userTexts.has(input))
      this.readUserMessage(input, { step: undefined, from: 0 });
  }

  /** Says why the agent may have seen a phrase before this call although no source shows it, or returns undefined. */
  doubtAt({ rank }: Span): string | undefined {
    if (this.firstUserMessageRank > rank) return "the user's message is not recorded";
    return this.firstIncomplete && this.firstIncomplete.from <= rank ? this.firstIncomplete.why : undefined;
  }

  private readRequest(step: Span, caller: Span | undefined): void {
    const source = { step, from: step.rank + 1 };
    if (step.kind === "tool") return;
    if (!step.inputMessages) {
      const isTop = (step === this.context.span || !step.parent) && ["agent", "chain"].includes(step.kind);
      if (isTop && step.input !== undefined) this.readUserMessage(step.input, source);
      if (step.kind === "llm" && step.input !== undefined && !isWhole(step.input, step))
        this.markIncomplete(source, "prompt");
      return;
    }
    if (step.droppedAttributes > 0 || step.droppedEvents > 0) this.markIncomplete(source, "prompt");
    this.readMessages(step.inputMessages, source, caller);
  }

  private readMessages(messages: readonly Message[], source: Source, caller: Span | undefined): void {
    const requests = new Map<string | undefined, RequestedCall>();
    for (const message of messages) {
      if (message.attachments && message.role !== "assistant") this.markUnreadable(source, message.attachments);
      for (const request of message.tool_calls ?? []) requests.set(request.id ?? request.name, request);
      if (message.role === "tool")
        this.readToolMessage(message, requests.get(message.tool_call_id ?? message.name), source);
      if (message.role !== "user" || message.from === "agent") continue;
      const isNew = !this.userTexts.has(message.content);
      if (caller) this.read(message.content, source, "prompt", this.echoTest(caller.arguments));
      else if (message.from) this.read(message.content, source, "prompt");
      else if (isNew) this.readUserMessage(this.withoutReplies(message.content, source.step), source);
      if (!caller) this.userTexts.add(message.content);
    }
  }

  private rememberReply(call: Span): void {
    const text = replyText(call)?.trim() ?? "";
    if (text.length >= MIN_RELAYED_LENGTH) this.replies.push({ text, traceId: call.traceId });
  }

  /** A framework may pass one agent's reply to the next in a user message. Those words are still a model's. */
  private withoutReplies(content: string, reader: Span | undefined): string {
    return this.replies
      .slice(-MAX_REPLIES)
      .reduce((rest, { text, traceId }) => (traceId === reader?.traceId ? rest.replaceAll(text, " ") : rest), content);
  }

  private readResult(step: Span): void {
    if (step.kind !== "tool" && step.kind !== "retriever" && step.kind !== "reranker") return;
    const source = { step, from: rankAfter(this.context.trace, step, "possible") };
    const result = step.result ?? step.documents ?? step.output;
    if (!mayHaveSucceeded(step)) {
      if (result !== undefined) this.read(result, source, "result", this.echoTest(step.arguments ?? step.input));
      return;
    }
    if (result === undefined || step.documents?.some((document) => document.content === undefined && !step.result)) {
      this.markIncomplete(source, "result");
    }
    const attachments = attachmentsIn(step.result);
    if (attachments) this.markUnreadable(source, attachments);
    // A call that may have failed may only repeat its arguments.
    const mayEcho = step.outcome === "unknown" ? this.echoTest(step.arguments ?? step.input) : undefined;
    if (result !== undefined)
      this.read(result, source, "result", mayEcho && ((phrase) => (mayEcho(phrase) === false ? false : undefined)));
    if (step.documents && step.documents !== result) this.read(step.documents, source, "result");
  }

  /** A message need not say that its call failed: often only the tool's span does. */
  private readToolMessage(message: Message, request: RequestedCall | undefined, source: Source): void {
    if (message.failed || (request && this.failedTools.has(request.name))) {
      this.read(message.content, source, "prompt", this.echoTest(request?.arguments));
    } else {
      this.read(message.content, source, "prompt", (phrase) => !request && this.givenToFailedCalls.has(phrase));
    }
  }

  private readUserMessage(content: Value, source: Source): void {
    this.firstUserMessageRank = Math.min(this.firstUserMessageRank, source.from);
    this.read(content, source, "input");
  }

  /**
   * Returns a test for phrases that a call only echoes from its arguments. The test returns undefined if the arguments
   * are not fully recorded.
   */
  private echoTest(given: Value | undefined): (phrase: Phrase) => boolean | undefined {
    const echoes = new Set(this.phrases.foundIn(given));
    return (phrase) => echoes.has(phrase) || (isWhole(given) ? false : undefined);
  }

  private read(content: Value, source: Source, part: string, isEcho?: (phrase: Phrase) => boolean | undefined): void {
    if (!isWhole(content, source.step)) this.markIncomplete(source, part);
    for (const phrase of this.phrases.foundIn(content)) {
      const echo = isEcho ? isEcho(phrase) : false;
      if (echo === undefined) this.markIncomplete(source, "input");
      const known = this.earliest.get(phrase);
      if (echo === false && (!known || source.from < known.from)) this.earliest.set(phrase, source);
    }
  }

  private markIncomplete(source: Source, part: string): void {
    this.addDoubt(source, `the ${part} of ${source.step ? nameOf(source.step) : "the run"} is not recorded in full`);
  }

  private markUnreadable(source: Source, [kind]: readonly string[]): void {
    this.addDoubt(source, `the model also saw an attachment (${kind}), which cannot be searched`);
  }

  private addDoubt(source: Source, why: string): void {
    if (!this.firstIncomplete || source.from < this.firstIncomplete.from) this.firstIncomplete = { ...source, why };
  }
}

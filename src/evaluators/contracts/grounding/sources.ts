import { attachmentsIn } from "../../../dialects/messages/attachments.js";
import { requestText } from "../../../dialects/payloads/text.js";
import { rankAfter } from "../../../trace/ranks.js";
import type { Message, RequestedCall, Span } from "../../../trace/span.js";
import { isFromUser, mayHaveSucceeded } from "../../../trace/span.js";
import type { Value } from "../../../util/value.js";
import type { CheckContext } from "../../evaluator.js";
import { nameOf } from "../common/reasons.js";
import { isWhole } from "../common/recorded.js";
import { inScope } from "../common/scope.js";
import type { Phrase, Phrases } from "./phrases.js";
import { Relays } from "./relays.js";

/** A step, and the first rank at which its input or result was available to the agent. */
export interface Source {
  step: Span | undefined;
  from: number;
}

type Doubt = Source & { why: string };

const BEFORE_ALL: Source = { step: undefined, from: 0 };

/** Where the agent could have learnt each phrase, other than from its own words. */
export class Sources {
  private readonly earliest = new Map<Phrase, Source>();
  /** The earliest source that is not fully recorded, and so could have contained any phrase. */
  private firstIncomplete: Doubt | undefined;
  /** Texts that show a phrase, but that may not count as its source. */
  private readonly unsure = new Map<Phrase, Doubt>();

  private readonly failedTools = new Set<string | undefined>();
  private readonly givenToFailedCalls = new Set<Phrase>();
  private readonly userTexts = new Set<string>();
  /** What the user said after the calls that a resumed run carried out. */
  private readonly laterTexts = new Set<string | undefined>();
  private readonly relays: Relays;
  private firstUserMessageRank = Number.POSITIVE_INFINITY;

  /** The sources in a resumed run's history. They are the same for every span of the trace, so they are read once. */
  static inHistory(context: CheckContext, phrases: Phrases): Sources {
    const sources = new Sources(context, phrases, undefined);
    if (context.trace.past.resumed) sources.readHistory();
    return sources;
  }

  static inScope(context: CheckContext, history: Sources): Sources {
    const sources = new Sources(context, history.phrases, history);
    sources.readSteps(inScope(context, context.trace.steps));
    return sources;
  }

  private constructor(
    private readonly context: CheckContext,
    private readonly phrases: Phrases,
    private readonly history: Sources | undefined,
  ) {
    this.relays = new Relays(phrases);
    if (!history) return;
    this.firstIncomplete = history.firstIncomplete;
    this.firstUserMessageRank = history.firstUserMessageRank;
  }

  sourceOf(phrase: Phrase): Source | undefined {
    return this.history?.earliest.get(phrase) ?? this.earliest.get(phrase);
  }

  /** Says why the agent may have seen a phrase before this call although no source shows it, or returns undefined. */
  doubtAt({ rank }: Span, phrase: Phrase): string | undefined {
    if (this.firstUserMessageRank > rank) return "the user's message is not recorded";
    const doubts = [this.firstIncomplete, this.history?.unsure.get(phrase), this.unsure.get(phrase)];
    return doubts.find((doubt) => doubt && doubt.from <= rank)?.why;
  }

  private noteFailedCalls(steps: readonly Span[]): void {
    for (const step of steps) {
      if (step.kind !== "tool" || step.outcome === "succeeded") continue;
      this.failedTools.add(step.tool);
      for (const phrase of this.phrases.foundIn(step.arguments)) this.givenToFailedCalls.add(phrase);
    }
  }

  /** A resumed run begins with its tool, and only a later prompt shows what the model knew when it asked for it. */
  private readHistory(): void {
    const { past, steps } = this.context.trace;
    const { before = past.messages, beside = [], after = [] } = past.aroundRequest ?? {};
    this.noteFailedCalls(steps);
    this.readMessages(before, BEFORE_ALL, undefined);
    const why = "a result that came after the model's request shows it";
    for (const { role, content } of beside) {
      if (role === "assistant") continue;
      for (const phrase of this.phrases.foundIn(content)) this.unsure.set(phrase, { ...BEFORE_ALL, why });
    }
    for (const message of after) if (isFromUser(message)) this.laterTexts.add(message.content);
  }

  /** Reads what the prompts show of earlier turns, if the first one may not show it all. */
  private readGap(gap: string, steps: readonly Span[], oneTrace: boolean): void {
    const { trace, span } = this.context;
    const calls = steps.filter((step) => step.kind === "llm");
    // Any prompt of the trace shows what was said before it, even if the first one is not recorded.
    const earlier = calls.find((call) => call.inputMessages);
    const prompt = (!span && !trace.past.aroundRequest && earlier?.inputMessages) || [];
    const lastRequest = Math.max(0, prompt.findLastIndex(isFromUser));
    this.readMessages(prompt.slice(0, lastRequest), { step: earlier, from: 0 }, undefined);
    if (trace.past.resumed || trace.past.keptByProvider) this.addDoubt(BEFORE_ALL, gap);
    // Without any prompt, the run's input may be only the newest message of a chat.
    if (oneTrace && calls[0] && !earlier) this.addDoubt({ step: calls[0], from: calls[0].rank }, gap);
  }

  private readSteps(steps: readonly Span[]): void {
    const { trace, span } = this.context;
    const oneTrace = steps.every((step) => step.traceId === steps[0]?.traceId);
    this.noteFailedCalls(steps);
    if (trace.past.gap) this.readGap(trace.past.gap, steps, oneTrace);
    // A sub-agent's user message was written by the model that called the sub-agent as a tool.
    const callers = new Map<Span | null, Span>();
    for (const step of steps) {
      const tool = step.parent?.kind === "tool" ? step.parent : step.parent?.recordOf;
      const caller = tool && step !== span ? tool : callers.get(step.parent);
      if (caller) callers.set(step, caller);
      if (step.repeatOf) continue;
      this.readRequest(step, caller);
      this.readResult(step);
      if (step.kind === "llm") this.relays.remember(step);
    }
    // In a conversation, `input` is one turn's request, and says nothing of when that was made.
    const { input } = trace.variables;
    if (!span && oneTrace && input !== null && !this.hasRead(input)) this.readUserMessage(input, BEFORE_ALL);
  }

  private hasRead(userText: string): boolean {
    return this.userTexts.has(userText) || this.history?.userTexts.has(userText) === true;
  }

  /** The span around a resumed run starts before the carried calls, but its input may be newer than their request. */
  private isAheadOfItsTime(step: Span | undefined, userText: string | undefined): boolean {
    return step?.kind !== "llm" && this.history?.laterTexts.has(userText) === true;
  }

  private readRequest(step: Span, caller: Span | undefined): void {
    const source = { step, from: step.rank + 1 };
    if (step.kind === "tool") return;
    if (!step.inputMessages) {
      const isTop = (step === this.context.span || !step.parent) && ["agent", "chain"].includes(step.kind);
      if (isTop && step.input !== undefined && !this.isAheadOfItsTime(step, requestText(step)))
        this.readUserMessage(step.input, source);
      if (step.kind === "llm" && step.input !== undefined && !isWhole(step.input, step))
        this.markIncomplete(source, "prompt");
      return;
    }
    if (step.droppedAttributes > 0 || step.droppedEvents > 0) this.markIncomplete(source, "prompt");
    this.readMessages(step.inputMessages, source, caller);
  }

  private readMessages(messages: readonly Message[], source: Source, caller: Span | undefined): void {
    const requests = new Map<string | undefined, RequestedCall>();
    for (const [index, message] of messages.entries()) {
      if (message.attachments && message.role !== "assistant") this.markUnreadable(source, message.attachments);
      for (const request of message.tool_calls ?? []) requests.set(request.id ?? request.name, request);
      if (message.role === "tool")
        this.readToolMessage(message, requests.get(message.tool_call_id ?? message.name), source);
      if (message.role !== "user" || message.from === "agent") continue;
      if (this.isAheadOfItsTime(source.step, message.content)) continue;
      const isRelayed = (phrase: Phrase) => this.noteIfRelayed(phrase, message, messages[index - 1], source);
      if (caller) {
        const isEcho = this.echoTest(caller.arguments);
        this.read(message.content, source, "prompt", (phrase) => {
          const echo = isEcho(phrase);
          return echo === false ? isRelayed(phrase) : echo;
        });
      } else if (message.from) this.read(message.content, source, "prompt");
      else if (!this.hasRead(message.content))
        this.readUserMessage(this.relays.withoutCopies(message.content, source.step), source, isRelayed);
      if (!caller) this.userTexts.add(message.content);
    }
  }

  private noteIfRelayed(phrase: Phrase, message: Message, previous: Message | undefined, source: Source): boolean {
    const author = this.relays.authorOf(phrase, message, previous, source.step);
    if (author && !this.unsure.has(phrase)) {
      const why = `${nameOf(author)} wrote it first, and the user message that repeats it may only pass that reply on`;
      this.unsure.set(phrase, { ...source, why });
    }
    return author !== undefined;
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

  private readUserMessage(content: Value, source: Source, isRelayed?: (phrase: Phrase) => boolean): void {
    this.firstUserMessageRank = Math.min(this.firstUserMessageRank, source.from);
    this.read(content, source, "input", isRelayed);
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

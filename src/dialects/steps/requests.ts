import { hasFailed, isFromUser, type Message, type RequestedCall, type Span } from "../../trace/span.js";
import { isMap, valuesEqual } from "../../util/value.js";
import type { HintsOf } from "../hints.js";
import { callsIn, readMessages } from "../messages/read.js";
import { mayBeEqual } from "../payloads/hidden.js";
import { CallIndex, type History, readHistory, type ToolTurn } from "./history.js";

/** A tool call that a model asked for in this trace. */
export interface Request {
  call: RequestedCall;
  asker: Span;
  /** Equal for the calls that the model asked for in one go, with no result between them. */
  batch: number;
  /** The tool message that answers it, and the later model call in whose prompt that first stands. */
  answer: Message | undefined;
  answeredIn: Span | undefined;
  /** The span of the call, recorded or inferred. */
  step: Span | undefined;
  /** The spans of failed attempts that the app retried by itself. */
  earlierAttempts: Span[];
}

export const newRequest = (call: RequestedCall, asker: Span, batch: number): Request => ({
  call,
  asker,
  batch,
  answer: undefined,
  answeredIn: undefined,
  step: undefined,
  earlierAttempts: [],
});

/** How many open requests an answer is compared with, which keeps the search linear. */
const MAX_CANDIDATES = 64;

const argumentsDiffer = (a: RequestedCall, b: RequestedCall | undefined): boolean =>
  isMap(a.arguments) && isMap(b?.arguments) && !mayBeEqual(a.arguments, b.arguments);

const samePrompt = (a: readonly Message[], b: readonly Message[]): boolean =>
  a.length === b.length && a.every((message, index) => valuesEqual(message, b[index] ?? null));

function unanswered(requests: Request[] = []): Request[] {
  while (requests.at(-1)?.answer) requests.pop();
  return requests.slice(-MAX_CANDIDATES).filter((request) => !request.answer);
}

/** The requests that await an answer. Ids may be absent or reused, so an answer must also be new to the asker. */
class OpenRequests {
  readonly all: Request[] = [];
  private waiting = 0;
  private readonly index = new CallIndex<Request>();
  private readonly histories = new Map<readonly Message[], History>();

  constructor(private readonly hintsOf: HintsOf) {}

  addFrom(asker: Span, messages: readonly Message[]): void {
    let from = 0;
    for (let to = 0; to <= messages.length; to++) {
      if (messages[to]?.role === "assistant") continue;
      this.add(asker, callsIn(messages.slice(from, to)));
      from = to;
    }
  }

  add(asker: Span, calls: readonly RequestedCall[]): void {
    const batch = this.all.length;
    for (const call of calls) {
      const request = newRequest(call, asker, batch);
      this.all.push(request);
      this.waiting++;
      this.index.add(call, request);
    }
  }

  awaits({ id, name }: RequestedCall): boolean {
    return unanswered(this.index.withName(name)).some(({ call }) => call.id === id);
  }

  private historyOf(messages: readonly Message[]): History {
    const history = this.histories.get(messages) ?? readHistory(messages);
    this.histories.set(messages, history);
    return history;
  }

  /** `reader` is the model call whose prompt the messages are; without one they are the asker's own reply. */
  answerFrom(messages: readonly Message[] | undefined, reader: Span | undefined): void {
    if (this.waiting === 0 || !messages?.some(({ role }) => role === "tool")) return;
    for (const turn of this.historyOf(messages).turns.toReversed()) {
      const request = this.find(
        turn,
        (candidate) => reader === undefined || this.isNew(turn, messages, candidate.asker),
      );
      if (!request) continue;
      request.answer = turn.answer;
      request.answeredIn = reader;
      if (--this.waiting === 0) return;
    }
  }

  private find(turn: ToolTurn, isNew: (request: Request) => boolean): Request | undefined {
    const { id, name, call } = turn;
    const withId = unanswered(this.index.withId(id)).filter(
      (request) => (name ?? request.call.name) === request.call.name && isNew(request),
    );
    if (withId.length > 0)
      return withId.length === 1
        ? withId[0]
        : (withId.findLast((request) => !argumentsDiffer(request.call, call)) ?? withId.at(-1));
    // Some instrumentations keep a tool message's text alone: then only its place tells whose answer it is.
    if (name === undefined && !turn.latest) return undefined;
    return unanswered(this.index.withName(name)).findLast(
      (request) =>
        (id === undefined || request.call.id === undefined) && !argumentsDiffer(request.call, call) && isNew(request),
    );
  }

  private isNew(turn: ToolTurn, messages: readonly Message[], asker: Span): boolean {
    const known = this.hintsOf(asker).history;
    if (!known || turn.nth >= (this.historyOf(known).counts.get(turn.signature) ?? 0)) return true;
    // A history trimmed to a window does not grow, but it does move on; a retried prompt does neither.
    return turn.latest && !samePrompt(known, messages);
  }
}

/** What a model call with no recorded reply asked for, as the next prompt shows it. */
function callsAddedBy(known: readonly Message[] | undefined, next: readonly Message[] | undefined): RequestedCall[] {
  if (next?.at(-1)?.role !== "tool" || (known && samePrompt(known, next))) return [];
  const end = next.findLastIndex(({ role }) => role !== "tool") + 1;
  const start = next.slice(0, end).findLastIndex(({ role }) => role !== "assistant") + 1;
  return callsIn(next.slice(start, end));
}

/** For each model call, the one that continues its conversation. An agent inside a tool has a conversation of its own. */
function nextCallsOf(modelCalls: readonly Span[], toolAround: ReadonlyMap<Span, Span>): Map<Span, Span> {
  const next = new Map<Span, Span>();
  const latest = new Map<Span | undefined, Span>();
  for (const call of modelCalls) {
    const previous = latest.get(toolAround.get(call));
    if (previous) next.set(previous, call);
    latest.set(toolAround.get(call), call);
  }
  return next;
}

/** The calls that the trace's models asked for, in order, each with its answer if one was recorded. */
export function findRequests(
  spans: readonly Span[],
  modelCalls: readonly Span[],
  toolAround: ReadonlyMap<Span, Span>,
  hintsOf: HintsOf,
): Request[] {
  const open = new OpenRequests(hintsOf);
  const nextCall = nextCallsOf(modelCalls, toolAround);
  for (const call of spans) {
    if (call.hidesModelCalls) {
      const messages = readMessages(call.output, "assistant") ?? [];
      open.addFrom(call, messages);
      open.answerFrom(messages, undefined);
    }
    if (call.kind !== "llm") continue;
    const { history } = hintsOf(call);
    open.answerFrom(history, call);
    const next = nextCall.get(call);
    if (call.outputMessages && hintsOf(call).replyRead) open.addFrom(call, call.outputMessages);
    else if (next && !hasFailed(call)) {
      // The next prompt may go on from an earlier call, whose request is known.
      open.add(
        call,
        callsAddedBy(history, hintsOf(next).history).filter((asked) => !open.awaits(asked)),
      );
    }
    // Tools that the provider ran are answered within the reply.
    open.answerFrom(call.outputMessages, undefined);
  }
  // A resumed run's state also lists the calls of the trace before it.
  if (modelCalls.length + open.all.length === 0 && !spans.some((span) => hintsOf(span).resumes))
    addAgentRequests(spans, open);
  return open.all;
}

/** Without model spans, the outermost span that lists this turn's calls stands in for them. */
function addAgentRequests(spans: readonly Span[], open: OpenRequests): void {
  for (const span of spans) {
    if (span.kind !== "agent" && span.kind !== "chain") continue;
    const messages = span.outputMessages ?? readMessages(span.output, "assistant") ?? [];
    const turn = messages.slice(messages.findLastIndex(isFromUser) + 1);
    open.addFrom(span, turn);
    open.answerFrom(turn, undefined);
    if (open.all.length > 0) return;
  }
}

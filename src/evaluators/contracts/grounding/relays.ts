import { replyText } from "../../../dialects/payloads/text.js";
import type { Message, Span } from "../../../trace/span.js";
import type { Phrase, Phrases } from "./phrases.js";

/** A shorter reply may be repeated by chance, or by the user. */
const MIN_COPIED_LENGTH = 20;
/** How many earlier replies a message is searched for, which keeps the search linear. */
const MAX_REPLIES = 32;

const instructionsOf = ({ inputMessages }: Span): string | undefined =>
  inputMessages?.[0]?.role === "system" ? inputMessages[0].content : undefined;

/** A framework may pass one agent's reply to the next in a user message. Those words are still a model's. */
export class Relays {
  private readonly replies: { text: string; traceId: string }[] = [];
  private readonly authors = new Map<Phrase, Span>();

  constructor(private readonly phrases: Phrases) {}

  remember(call: Span): void {
    const text = replyText(call)?.trim() ?? "";
    if (text.length >= MIN_COPIED_LENGTH) this.replies.push({ text, traceId: call.traceId });
    const args = call.outputMessages?.flatMap(({ tool_calls = [] }) => tool_calls.map((one) => one.arguments)) ?? [];
    const written = [text, ...args].flatMap((value) => this.phrases.foundIn(value));
    const fresh = written.filter((phrase) => this.authors.get(phrase)?.traceId !== call.traceId);
    if (fresh.length === 0 || !call.inputMessages) return;
    // An app may quote the user's words anywhere in a prompt, and a model that repeats them did not make them up.
    const given = new Set(call.inputMessages.flatMap(({ content }) => this.phrases.foundIn(content)));
    for (const phrase of fresh) if (!given.has(phrase)) this.authors.set(phrase, call);
  }

  /** A user message without the replies that it copies word for word. */
  withoutCopies(content: string, reader: Span | undefined): string {
    return this.replies
      .slice(-MAX_REPLIES)
      .reduce((rest, { text, traceId }) => (traceId === reader?.traceId ? rest.replaceAll(text, " ") : rest), content);
  }

  /** The model call that wrote a phrase before this user message did, unless the message is a person's answer to it. */
  authorOf(
    phrase: Phrase,
    message: Message,
    previous: Message | undefined,
    reader: Span | undefined,
  ): Span | undefined {
    const author = this.authors.get(phrase);
    if (!author || author.traceId !== reader?.traceId) return undefined;
    const continuesChat =
      message.name === undefined &&
      previous?.role === "assistant" &&
      previous.tool_calls === undefined &&
      instructionsOf(author) === instructionsOf(reader) &&
      this.phrases.foundIn(previous.content).includes(phrase);
    return continuesChat ? undefined : author;
  }
}

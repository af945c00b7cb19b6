import { hash } from "node:crypto";
import type { Usage } from "../trace/span.js";
import { messageOf } from "../util/errors.js";
import { canonical, type Value } from "../util/value.js";
import { type Account, budgetSpent } from "./budget.js";
import type { CachedReply, ReplyCache } from "./cache-and-spending.js";
import { addUsage, type ChatMessage, type ChatRequest, chatExchange } from "./chat.js";
import { confirmWhole, embeddingExchange, vectorFrom, vectorText } from "./embeddings.js";
import type { ModelEndpoint } from "./endpoint.js";
import { ModelError } from "./errors.js";
import { type Sampling, samplingSchema } from "./settings.js";

type Parsed<T> = { value: T } | { problem: string };

export interface ModelQuestion<T> extends ChatRequest {
  /** Parses a reply, or returns what is wrong with it. The model is then sent that error and asked once more. */
  read(text: string): Parsed<T> | Promise<Parsed<T>>;
  /** Distinguishes the samples of one question, which would otherwise share an answer. */
  sample?: number;
  /** Neither look in the cache nor add to it. */
  fresh?: boolean;
}

export interface ModelAnswer<T> extends CachedReply {
  value: T;
  seconds: number;
  /** The answer came from the cache. `usage` is what the original call cost. */
  cached: boolean;
}

/** One call, successful or not, as reported to observers. */
export interface CallRecord {
  account: Account;
  model: string;
  messages: ChatMessage[];
  startedAt: number;
  reply?: CachedReply;
  error?: ModelError;
}

/** What all the models of a config share. */
export interface ModelContext {
  replyCache: ReplyCache;
  inFlight: Map<string, Promise<CachedReply>>;
  redact(text: string): string;
  observe(call: CallRecord): void;
}

const TEXTS_PER_REQUEST = 64;
const PROBE_TEXT = "Reply with OK.";

/** A model at an endpoint. Its calls throw a ModelError, and record retryable errors on the account. */
export class Model {
  private readonly unsupported = new Set<string>();
  private readonly sampling: Sampling;
  readonly id: string;
  readonly embeddingId: string;

  constructor(
    private readonly endpoint: ModelEndpoint,
    private readonly context: ModelContext,
    id?: string,
  ) {
    const { settings } = endpoint;
    this.id = id ?? settings.model;
    this.embeddingId = id ?? settings.embedding_model ?? settings.model;
    this.sampling = samplingSchema.strip().parse(settings);
  }

  async ask<T>(given: ModelQuestion<T>, account: Account): Promise<ModelAnswer<T>> {
    const messages = given.messages.map(({ role, content }) => ({
      role,
      content: this.context.redact(content).toWellFormed(),
    }));
    const question = { ...given, messages, sampling: { ...this.sampling, ...given.sampling } };
    const started = performance.now();
    const { reply, cached } = await recordingRetryable(account, () => this.cachedOrCall(question, account));
    const read = await question.read(reply.raw);
    // The cache key covers the whole question, so a cached reply fails to parse only if our parser has changed.
    if ("problem" in read) return this.ask({ ...given, fresh: true }, account);
    return { ...reply, value: read.value, cached, seconds: Math.round(performance.now() - started) / 1000 };
  }

  /** A vector for each text, in order. `usage` is what was not in the cache. */
  async embed(given: readonly string[], account: Account): Promise<{ vectors: number[][]; usage: Usage | null }> {
    const { replyCache, redact } = this.context;
    const keyOf = (text: string) => this.keyOf([this.embeddingId, text]);
    const texts = given.map((text) => redact(text).toWellFormed());
    const known = new Map<string, string | undefined>();
    for (const text of new Set(texts)) known.set(text, (await replyCache.get(keyOf(text)))?.raw);

    const send = (batch: string[]) =>
      recordingRetryable(account, () =>
        this.endpoint.exchange(embeddingExchange(this.embeddingId, batch), {
          model: this.embeddingId,
          account,
          probe: () => embeddingExchange(this.embeddingId, [PROBE_TEXT]),
        }),
      );

    let usage: Usage | null = null;
    for (const uncached = [...known.keys()].filter((text) => !known.get(text)); uncached.length > 0; ) {
      const batch = uncached.splice(0, TEXTS_PER_REQUEST);
      const reply = await send(batch);
      usage = addUsage(usage, await confirmWhole(this.embeddingId, batch, reply.usage, send));
      for (const [index, text] of batch.entries()) {
        const raw = vectorText(reply.vectors[index] ?? []);
        known.set(text, raw);
        await replyCache.set(keyOf(text), { raw, model: this.embeddingId, usage: null }, account.traceId);
      }
    }
    return { vectors: texts.map((text) => vectorFrom(known.get(text) ?? "")), usage };
  }

  private keyOf(request: Value[]): string {
    return hash("sha256", canonical([this.endpoint.baseUrl ?? "", ...request]));
  }

  private async cachedOrCall(
    question: ModelQuestion<unknown>,
    account: Account,
  ): Promise<{ reply: CachedReply; cached: boolean }> {
    if (question.fresh) return { reply: await this.call(question, account), cached: false };
    const { replyCache, inFlight } = this.context;
    const key = this.keyOf([
      this.id,
      question.messages,
      question.schema ?? null,
      question.sampling ?? null,
      question.sample ?? 0,
    ]);

    for (let other = inFlight.get(key); other; other = inFlight.get(key)) {
      try {
        return { reply: await other, cached: true };
      } catch (error) {
        // It may have been another rule's budget that was spent.
        if (!(error instanceof ModelError && error.kind === "budget")) throw error;
      }
    }

    let cached = true;
    const obtain = async () => {
      const known = await replyCache.get(key);
      if (known) return known;
      cached = false;
      const reply = await this.call(question, account);
      // The reply has been paid for, so it is used even if it cannot be cached.
      await replyCache.set(key, reply, account.traceId).catch(() => {});
      return reply;
    };
    const own = obtain().finally(() => inFlight.delete(key));
    inFlight.set(key, own);
    return { reply: await own, cached };
  }

  private async call(question: ModelQuestion<unknown>, account: Account): Promise<CachedReply> {
    const record = { account, model: this.id, messages: question.messages, startedAt: Date.now() };
    try {
      const reply = await this.converse(question, account);
      this.context.observe({ ...record, reply });
      return reply;
    } catch (error) {
      if (error instanceof ModelError && error.kind !== "budget") this.context.observe({ ...record, error });
      throw error;
    }
  }

  private async converse(question: ModelQuestion<unknown>, account: Account): Promise<CachedReply> {
    let { messages } = question;
    let usage: Usage | null = null;
    const probe = () =>
      chatExchange(
        this.id,
        { messages: [{ role: "user", content: PROBE_TEXT }], sampling: question.sampling },
        this.unsupported,
      );
    for (let asked = 1; ; asked++) {
      const reply = await this.endpoint.exchange(chatExchange(this.id, { ...question, messages }, this.unsupported), {
        model: this.id,
        account,
        probe,
      });
      usage = addUsage(usage, reply.usage);
      const read = await question.read(reply.text);
      if ("value" in read) return { raw: reply.text, model: reply.model, usage };
      if (reply.cut === "budget") throw budgetSpent(account);
      if (asked === 2) {
        const cut = reply.cut ? ". It was cut off: raise the model's `max_tokens`" : "";
        throw new ModelError("reply", `The model's reply could not be used, twice: ${read.problem}${cut}`, {
          raw: reply.raw,
          usage: usage ?? undefined,
        });
      }
      const hint = `That reply cannot be used: ${read.problem}. Answer again, in exactly the form that was asked for and nothing else.`;
      messages = [
        ...messages,
        { role: "assistant", content: reply.text.slice(0, 2000).toWellFormed() || "(empty)" },
        { role: "user", content: hint },
      ];
    }
  }
}

async function recordingRetryable<T>(account: Account, call: () => Promise<T>): Promise<T> {
  try {
    return await call();
  } catch (error) {
    // Any other error comes from the cache or the spend store, whose database may be temporarily unavailable.
    const known =
      error instanceof ModelError
        ? error
        : new ModelError("unavailable", `The call could not be accounted for: ${messageOf(error)}`);
    const { kind, message, facts } = known;
    if (kind === "key" || kind === "unavailable" || kind === "timeout")
      account.retryable = { kind, message: facts.shared ?? message, retryAfterMs: facts.retryAfterMs };
    throw known;
  }
}

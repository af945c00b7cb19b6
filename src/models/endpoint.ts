import { setTimeout as sleep } from "node:timers/promises";
import type OpenAI from "openai";
import pLimit, { type LimitFunction } from "p-limit";
import type { Usage } from "../trace/span.js";
import { messageOf } from "../util/errors.js";
import { clip } from "../util/value.js";
import type { Account, BudgetReserver } from "./budget.js";
import { ModelError } from "./errors.js";
import { askedWaitMs, isTransientStatus, KEY_PAUSE_MS, LONGEST_WAIT_MS, ModelRetries } from "./retries.js";
import type { EndpointSettings } from "./settings.js";

/** One request to a model. It may be sent several times. */
export interface ModelExchange<T> {
  promptTokens: number;
  replyTokens: number;
  /** `replyTokens` is set where a budget bounds the reply. */
  send(
    client: OpenAI,
    options: { signal: AbortSignal },
    replyTokens: number | undefined,
  ): Promise<T & { usage: Usage | null }>;
  /** Called with the endpoint's error. Returns true if it changed the request, which should then be sent again. */
  adapt?(errorText: string, status: number): boolean;
}

function rootCause(error: unknown): unknown {
  let cause = error;
  for (let depth = 0; depth < 5 && cause instanceof Error && cause.cause; depth++) cause = cause.cause;
  return cause;
}

const neverSent = (error: unknown): boolean => {
  const cause = rootCause(error);
  return (
    cause instanceof Error && "code" in cause && ["ECONNREFUSED", "ENOTFOUND", "EAI_AGAIN"].includes(String(cause.code))
  );
};

/**
 * An OpenAI-compatible API, with its limit on concurrency. The client's own retries are off: each request must be
 * reserved against a budget, and one request's Retry-After applies to all requests.
 */
export class ModelEndpoint {
  readonly baseUrl: string | undefined;
  private readonly keyVariable: string | undefined;
  private readonly key: string | undefined;
  private readonly limit: LimitFunction;
  private client: OpenAI | undefined;
  private throttled: { until: number; error: ModelError } | undefined;
  private keyRejected: { until: number; error: ModelError } | undefined;

  constructor(
    readonly name: string,
    readonly settings: EndpointSettings,
    private readonly reserver: BudgetReserver,
  ) {
    this.baseUrl = settings.base_url ?? (process.env.OPENAI_BASE_URL?.trim() || undefined);
    // OpenAI's key goes to an endpoint that the config names only if the config says so.
    this.keyVariable = settings.api_key_env ?? (settings.base_url ? undefined : "OPENAI_API_KEY");
    this.key = (this.keyVariable && process.env[this.keyVariable]?.trim()) || undefined;
    this.limit = pLimit(settings.concurrency);
  }

  /** Throws a ModelError. */
  async exchange<T>(exchange: ModelExchange<T>, account: Account): Promise<T & { usage: Usage | null }> {
    const retries = new ModelRetries(this.settings.max_retries);
    for (;;) {
      try {
        const reply = await this.limit(() => this.attempt(exchange, account));
        if (reply) return reply;
      } catch (error) {
        if (!(error instanceof ModelError)) throw error;
        const waitMs = retries.nextWaitMs(error);
        if (waitMs === undefined) throw error;
        await sleep(waitMs);
      }
    }
  }

  private async waitUntilAllowed(): Promise<void> {
    if (!this.key && !this.baseUrl) {
      throw new ModelError(
        "key",
        `No model is set up. Set ${this.keyVariable} or OPENAI_BASE_URL, or list an endpoint under \`models\``,
      );
    }
    while (this.throttled && this.throttled.until > Date.now()) {
      const waitMs = this.throttled.until - Date.now();
      if (waitMs > LONGEST_WAIT_MS)
        throw new ModelError("unavailable", this.throttled.error.message, { retryAfterMs: waitMs });
      await sleep(waitMs);
    }
    if (this.keyRejected && this.keyRejected.until > Date.now()) throw this.keyRejected.error;
  }

  /** Returns undefined if the request was adapted and should be sent again. */
  private async attempt<T>(exchange: ModelExchange<T>, account: Account) {
    const { APIError, clientFor } = await import("./client.js");
    await this.waitUntilAllowed();
    const timeout = Math.ceil(this.settings.timeout_seconds * 1000);
    const listed = this.settings.base_url !== undefined;
    this.client ??= clientFor({ baseUrl: this.baseUrl, key: this.key, listed, timeoutMs: timeout + 1000 });

    const reservation = await this.reserver.reserve(account, exchange.promptTokens, exchange.replyTokens);
    // The client's own time-out ends with the headers, and a body can hang too.
    const signal = AbortSignal.timeout(timeout);
    try {
      const reply = await exchange.send(this.client, { signal }, reservation.replyTokens);
      await reservation.settle({
        calls: 1,
        tokens: reply.usage?.total_tokens ?? exchange.promptTokens + (reservation.replyTokens ?? 0),
      });
      return reply;
    } catch (error) {
      const httpError = error instanceof APIError && error.status !== undefined ? error : undefined;
      await reservation.settle(neverSent(error) ? { calls: 0, tokens: 0 } : httpError && { calls: 1, tokens: 0 });
      if (error instanceof ModelError) throw error;
      if (signal.aborted)
        throw new ModelError(
          "timeout",
          `The model "${this.name}" did not respond within ${this.settings.timeout_seconds} s`,
        );
      if (!httpError)
        throw new ModelError(
          "unavailable",
          `The model "${this.name}" cannot be reached: ${this.sanitize(messageOf(rootCause(error)))}`,
        );
      const { status, message, param, code, headers } = httpError;
      if (![401, 403, 429].includes(status) && exchange.adapt?.(`${param ?? ""} ${message}`, status)) return undefined;
      throw this.errorForStatus(status, code, message, askedWaitMs(headers));
    }
  }

  /** An endpoint may quote the key back, and our messages end up in scores. */
  private sanitize(text: string): string {
    return clip(this.key ? text.replaceAll(this.key, "[key]") : text, 300).replace(/\.$/, "");
  }

  private errorForStatus(status: number, code: unknown, message: string, waitMs: number | undefined): ModelError {
    const summary = `The model "${this.name}" responded with ${this.sanitize(message)}`;
    if (status === 401 || status === 402 || status === 403 || code === "insufficient_quota") {
      const variable = this.keyVariable
        ? `${this.key ? "Check the key in" : "Set"} ${this.keyVariable}`
        : "Give the model an `api_key_env`";
      this.keyRejected = {
        until: Date.now() + KEY_PAUSE_MS,
        error: new ModelError("key", `${summary}. ${variable}, and restart`),
      };
      return this.keyRejected.error;
    }
    if (status < 400)
      return new ModelError(
        "request",
        `${summary}. Redirects are not followed: give the new address as its \`base_url\``,
      );
    if (!isTransientStatus(status)) return new ModelError("request", summary);
    const error = new ModelError("unavailable", summary, { retryAfterMs: waitMs });
    if (waitMs !== undefined) this.throttled = { until: Date.now() + waitMs, error };
    return error;
  }
}

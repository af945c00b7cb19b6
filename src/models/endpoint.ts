import { setTimeout as sleep } from "node:timers/promises";
import type OpenAI from "openai";
import pLimit, { type LimitFunction } from "p-limit";
import type { Usage } from "../trace/span.js";
import { type BackoffPolicy, backoffMs } from "../util/backoff.js";
import { messageOf } from "../util/errors.js";
import { retryAfterMs } from "../util/retry-after.js";
import { clip } from "../util/value.js";
import type { Account, BudgetReserver } from "./budget.js";
import { ModelError } from "./errors.js";
import type { EndpointSettings } from "./settings.js";

/** A longer Retry-After is not waited out in a call, but left to whoever can try again later. */
const LONGEST_WAIT_MS = 60_000;
const BACKOFF: BackoffPolicy = { firstMs: 500, maxMs: LONGEST_WAIT_MS, jitter: [0.75, 1.25] };
/** How long calls fail without a request once the key has been refused. */
export const KEY_PAUSE_MS = 30_000;

/** One request, as often as it takes. */
export interface ModelExchange<T> {
  promptTokens: number;
  replyTokens: number;
  /** `replyTokens` is set where a budget bounds the reply. */
  send(
    client: OpenAI,
    options: { signal: AbortSignal },
    replyTokens: number | undefined,
  ): Promise<T & { usage: Usage | null }>;
  /** Told what the endpoint refused. True where the request was changed so that it is worth sending again. */
  adapt?(complaint: string, status: number): boolean;
}

function askedWaitMs(headers: Headers | undefined): number | undefined {
  const exact = Number.parseFloat(headers?.get("retry-after-ms") ?? "");
  return exact >= 0 ? exact : retryAfterMs(headers?.get("retry-after"), Date.now());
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
 * reserved against a budget, and one request's Retry-After holds for all.
 */
export class ModelEndpoint {
  readonly baseUrl: string | undefined;
  private readonly keyVariable: string | undefined;
  private readonly key: string | undefined;
  private readonly limit: LimitFunction;
  private client: OpenAI | undefined;
  private throttled: { until: number; error: ModelError } | undefined;
  private refused: { until: number; error: ModelError } | undefined;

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
    for (let retries = 0, timeouts = 0; ; ) {
      try {
        const reply = await this.limit(() => this.attempt(exchange, account));
        if (reply) return reply;
      } catch (error) {
        if (!(error instanceof ModelError)) throw error;
        // A request that timed out may well have been billed, so it is repeated only once.
        const transient = error.kind === "unavailable" || (error.kind === "timeout" && ++timeouts < 2);
        const waitMs = error.facts.retryAfterMs ?? Math.min(backoffMs(BACKOFF, retries), LONGEST_WAIT_MS);
        if (!transient || ++retries > this.settings.max_retries || waitMs > LONGEST_WAIT_MS) throw error;
        await sleep(waitMs);
      }
    }
  }

  private async mayCall(): Promise<void> {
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
    if (this.refused && this.refused.until > Date.now()) throw this.refused.error;
  }

  /** Gives nothing where the request was adapted and should be sent again. */
  private async attempt<T>(exchange: ModelExchange<T>, account: Account) {
    const { APIError, clientFor } = await import("./client.js");
    await this.mayCall();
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
      const answered = error instanceof APIError && error.status !== undefined ? error : undefined;
      await reservation.settle(neverSent(error) ? { calls: 0, tokens: 0 } : answered && { calls: 1, tokens: 0 });
      if (error instanceof ModelError) throw error;
      if (signal.aborted)
        throw new ModelError(
          "timeout",
          `The model "${this.name}" gave no reply within ${this.settings.timeout_seconds} s`,
        );
      if (!answered)
        throw new ModelError(
          "unavailable",
          `The model "${this.name}" cannot be reached: ${this.safe(messageOf(rootCause(error)))}`,
        );
      const { status, message, param, code, headers } = answered;
      if (![401, 403, 429].includes(status) && exchange.adapt?.(`${param ?? ""} ${message}`, status)) return undefined;
      throw this.refusal(status, code, message, askedWaitMs(headers));
    }
  }

  /** An endpoint may quote the key back, and our messages end up in scores. */
  private safe(text: string): string {
    return clip(this.key ? text.replaceAll(this.key, "[key]") : text, 300).replace(/\.$/, "");
  }

  private refusal(status: number, code: unknown, message: string, waitMs: number | undefined): ModelError {
    const said = `The model "${this.name}" answered ${this.safe(message)}`;
    if (status === 401 || status === 402 || status === 403 || code === "insufficient_quota") {
      const variable = this.keyVariable
        ? `${this.key ? "Check the key in" : "Set"} ${this.keyVariable}`
        : "Give the model an `api_key_env`";
      this.refused = {
        until: Date.now() + KEY_PAUSE_MS,
        error: new ModelError("key", `${said}. ${variable}, and restart`),
      };
      return this.refused.error;
    }
    if (status < 400)
      return new ModelError("request", `${said}. Redirects are not followed: give the new address as its \`base_url\``);
    if (status < 500 && ![408, 409, 429].includes(status)) return new ModelError("request", said);
    const error = new ModelError("unavailable", said, { retryAfterMs: waitMs });
    if (waitMs !== undefined) this.throttled = { until: Date.now() + waitMs, error };
    return error;
  }
}

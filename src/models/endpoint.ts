import { setTimeout as sleep } from "node:timers/promises";
import type OpenAI from "openai";
import type { APIError } from "openai";
import type { Usage } from "../trace/span.js";
import { messageOf } from "../util/errors.js";
import { clip } from "../util/value.js";
import type { Account, BudgetReserver } from "./budget.js";
import { neverServed, rootCause } from "./connection-errors.js";
import { ModelError } from "./errors.js";
import { FairQueue } from "./fair-queue.js";
import { billedTokens } from "./hidden-errors.js";
import { type AccountProblem, diagnose, refusalOf } from "./refusals.js";
import { askedWaitMs, KEY_PAUSE_MS, LONGEST_PAUSE_MS, LONGEST_WAIT_MS, ModelRetries } from "./retries.js";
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

/** Which model an exchange is with, and on whose behalf. */
export interface Call {
  model: string;
  account: Account;
  /**
   * Makes a small request of the same kind with no text from a trace. It shows whether an unclear refusal is about the
   * prompt or the account. A call without it is such a request.
   */
  probe?(): ModelExchange<unknown>;
}

/**
 * An OpenAI-compatible API, with its limit on concurrency. The client's own retries are off: each request must be
 * reserved against a budget, and one request's Retry-After applies to all requests.
 */
export class ModelEndpoint {
  readonly baseUrl: string | undefined;
  private readonly keyVariable: string | undefined;
  private readonly key: string | undefined;
  private readonly queue: FairQueue;
  private client: OpenAI | undefined;
  private throttledUntil = 0;
  /** By model, because a provider retires, permits and limits each model separately. */
  private readonly paused = new Map<string, { until: number; reason: string }>();

  constructor(
    readonly name: string,
    readonly settings: EndpointSettings,
    private readonly reserver: BudgetReserver,
  ) {
    this.baseUrl = settings.base_url ?? (process.env.OPENAI_BASE_URL?.trim() || undefined);
    // OpenAI's key goes to an endpoint that the config names only if the config says so.
    this.keyVariable = settings.api_key_env ?? (settings.base_url ? undefined : "OPENAI_API_KEY");
    this.key = (this.keyVariable && process.env[this.keyVariable]?.trim()) || undefined;
    this.queue = new FairQueue(settings.concurrency);
  }

  /** Throws a ModelError. */
  async exchange<T>(exchange: ModelExchange<T>, call: Call): Promise<T & { usage: Usage | null }> {
    const retries = new ModelRetries(this.settings.max_retries);
    for (;;) {
      try {
        return await this.queue.run(call.account, () => this.attempt(exchange, call));
      } catch (error) {
        if (!(error instanceof ModelError)) throw error;
        const waitMs = retries.nextWaitMs(error);
        if (waitMs === undefined) throw error;
        await sleep(waitMs);
      }
    }
  }

  private async waitUntilAllowed(model: string): Promise<void> {
    if (!this.key && !this.baseUrl) {
      throw new ModelError(
        "key",
        `No model is set up. Set ${this.keyVariable} or OPENAI_BASE_URL, or list an endpoint under \`models\``,
      );
    }
    while (this.throttledUntil > Date.now()) await sleep(this.throttledUntil - Date.now());
    const pause = this.paused.get(model);
    if (pause && pause.until > Date.now())
      throw new ModelError("key", pause.reason, { retryAfterMs: pause.until - Date.now() });
  }

  /** Sends the request, and sends it again whenever the exchange adapts it to an error. */
  private async attempt<T>(exchange: ModelExchange<T>, call: Call): Promise<T & { usage: Usage | null }> {
    const { APIError, clientFor } = await import("./client.js");
    await this.waitUntilAllowed(call.model);
    const timeout = Math.ceil(this.settings.timeout_seconds * 1000);
    const listed = this.settings.base_url !== undefined;
    this.client ??= clientFor({ baseUrl: this.baseUrl, key: this.key, listed, timeoutMs: timeout + 1000 });

    const reservation = await this.reserver.reserve(call.account, exchange.promptTokens, exchange.replyTokens);
    // The client's own time-out ends with the headers, and a body can hang too.
    const signal = AbortSignal.timeout(timeout);
    const started = performance.now();
    try {
      const reply = await exchange.send(this.client, { signal }, reservation.replyTokens);
      await reservation.settle({
        calls: 1,
        tokens: reply.usage?.total_tokens ?? exchange.promptTokens + (reservation.replyTokens ?? 0),
      });
      return reply;
    } catch (error) {
      if (!(error instanceof APIError && error.status !== undefined)) {
        const usage = error instanceof ModelError ? error.facts.usage : undefined;
        const used = usage && { calls: 1, tokens: usage.total_tokens };
        await reservation.settle(neverServed(error, performance.now() - started) ? { calls: 0, tokens: 0 } : used);
        throw error instanceof ModelError ? error : this.errorWithoutReply(error, signal.aborted);
      }
      const tokens = billedTokens(error.error);
      await reservation.settle({ calls: tokens > 0 ? 1 : 0, tokens });
      const failure = await this.errorForReply(error, exchange, call);
      if (failure) throw failure;
      return this.attempt(exchange, call);
    }
  }

  /** An endpoint may quote the key back, and our messages end up in scores. */
  private sanitize(text: string): string {
    return clip(this.key ? text.replaceAll(this.key, "[key]") : text, 300).replace(/\.$/, "");
  }

  private errorWithoutReply(error: unknown, timedOut: boolean): ModelError {
    const subject = `The model "${this.name}"`;
    if (timedOut)
      return new ModelError("timeout", `${subject} did not respond within ${this.settings.timeout_seconds} s`);
    const shared = `${subject} cannot be reached`;
    return new ModelError("unavailable", `${shared}: ${this.sanitize(messageOf(rootCause(error)))}`, { shared });
  }

  /** Returns undefined if the request was adapted and should be sent again. */
  private async errorForReply(
    { status, error, message, param, headers }: APIError<number>,
    exchange: ModelExchange<unknown>,
    { model, account, probe }: Call,
  ): Promise<ModelError | undefined> {
    const refusal = refusalOf(status, error, message.replace(/^\d+ /, ""));
    const diagnosis = diagnose(refusal);
    const unquoted = `The model "${this.name}" responded with ${status}`;
    const quoted = `${unquoted} ${this.sanitize(refusal.text)}`;
    // The provider's words may quote the prompt, so only the trace that sent the prompt gets them.
    const shared = probe ? unquoted : quoted;
    const pause = (advice: string, ms: number) => {
      const reason = `${shared}. ${advice}`;
      this.paused.set(model, { until: Date.now() + ms, reason });
      return new ModelError("key", `${quoted}. ${advice}`, { shared: reason, retryAfterMs: ms });
    };

    if (diagnosis.about === "account") {
      if (!diagnosis.unsure || !probe) return pause(this.adviceFor(diagnosis.problem, model), KEY_PAUSE_MS);
      await this.attempt(probe(), { model, account }).catch((failure: unknown) => {
        // These two kinds also show that the provider accepts the account.
        if (!(failure instanceof ModelError && ["request", "reply"].includes(failure.kind))) throw failure;
      });
      return new ModelError("request", quoted);
    }
    if (status < 400)
      return new ModelError(
        "request",
        `${quoted}. Redirects are not followed: give the new address as its \`base_url\``,
      );
    // These two statuses never reject a parameter, even if their text names one.
    if (![403, 429].includes(status) && exchange.adapt?.(`${param ?? ""} ${refusal.text}`, status)) return undefined;
    if (diagnosis.about === "prompt") return new ModelError("request", quoted);

    const waitMs = askedWaitMs(headers);
    if (waitMs !== undefined && waitMs > LONGEST_WAIT_MS) {
      const advice = `It asks for a wait of ${Math.ceil(waitMs / 1000)} s. Check the account's rate limits`;
      return pause(advice, Math.min(waitMs, LONGEST_PAUSE_MS));
    }
    this.throttledUntil = Math.max(this.throttledUntil, Date.now() + (waitMs ?? 0));
    return new ModelError("unavailable", quoted, { shared, retryAfterMs: waitMs });
  }

  private adviceFor(problem: AccountProblem, model: string): string {
    const keyFix = this.keyVariable
      ? `${this.key ? "Check the key in" : "Set"} ${this.keyVariable}`
      : "Give the model an `api_key_env`";
    return {
      key: `${keyFix}, and restart`,
      credit: "The account has no credit left. Add credit, or raise its spending limit",
      model: `The endpoint has no model "${model}", or has retired it. Check \`model\` and \`base_url\``,
      access: `The account may not use "${model}". ${keyFix}, and check the account's permissions`,
    }[problem];
  }
}

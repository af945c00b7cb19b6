import { setTimeout as sleep } from "node:timers/promises";
import pLimit from "p-limit";
import { z } from "zod";
import { httpUrlSchema, keyVariableSchema } from "../../models/settings.js";
import { messageOf } from "../../util/errors.js";
import { jsonBytes } from "../../util/json-bytes.js";
import { retryAfterMs } from "../../util/retry-after.js";
import { clip } from "../../util/value.js";

const MAX_IN_FLIGHT = 8;
const MAX_REPLY_BYTES = 1024 * 1024;
const RETRY_PAUSES_MS = [250, 1000];
const TICK_MS = 100;

export const timeoutSchema = z.number().positive().max(86_400);

export const endpointSchema = z.strictObject({
  url: httpUrlSchema.describe("The URL that the context is posted to."),
  api_key_env: keyVariableSchema.optional().describe("The environment variable whose value is sent as a bearer token."),
  timeout_seconds: timeoutSchema
    .optional()
    .describe("The timeout for a call, including its retries. By default, limits.evaluator_seconds."),
});

async function textOf({ body }: Response): Promise<string> {
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of body ?? []) {
    bytes += chunk.length;
    if (bytes > MAX_REPLY_BYTES) throw new Error("Its reply is over 1 MiB. Send less in `details`.");
    chunks.push(chunk);
  }
  return new TextDecoder().decode(Buffer.concat(chunks));
}

/** Counts in ticks, so that time in which other work blocks this thread, and no reply can be read, does not count. */
function startTimeout(ms: number): { signal: AbortSignal; cancel(): void } {
  const controller = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  function wait(leftMs: number): void {
    if (leftMs <= 0) controller.abort();
    else timer = setTimeout(wait, Math.min(leftMs, TICK_MS), leftMs - TICK_MS);
  }
  wait(ms);
  return { signal: controller.signal, cancel: () => clearTimeout(timer) };
}

/** A service that the config names. All rules that use it share its concurrency limit. */
export class RemoteEndpoint {
  private readonly limit = pLimit(MAX_IN_FLIGHT);

  constructor(
    private readonly settings: z.output<typeof endpointSchema>,
    private readonly defaultSeconds: number,
  ) {}

  /** Posts JSON and returns the JSON response. The body is built only when the call leaves the queue. */
  post(body: () => object): Promise<unknown> {
    return this.limit(() => this.call(body));
  }

  private async call(body: () => object): Promise<unknown> {
    const seconds = this.settings.timeout_seconds ?? this.defaultSeconds;
    const { signal, cancel } = startTimeout(Math.ceil(seconds * 1000));
    try {
      // As text, a large trace would fill the heap.
      return await this.exchange(jsonBytes(body()), signal);
    } catch (cause) {
      if (signal.aborted) throw new Error(`It gave no answer in ${seconds} s. Check it, or raise its timeout_seconds.`);
      if (!(cause instanceof TypeError && cause.cause)) throw cause;
      const why = (cause.cause as NodeJS.ErrnoException).code ?? messageOf(cause.cause);
      throw new Error(`It could not be reached (${why}). Check that it is running, and its url.`, { cause });
    } finally {
      cancel();
    }
  }

  private key(): string | undefined {
    const name = this.settings.api_key_env;
    if (name === undefined) return undefined;
    const key = process.env[name]?.trim() ?? "";
    // fetch would quote a malformed header, and so the key, in its error.
    if (!/^[ -~]+$/.test(key)) throw new Error(`Set the environment variable ${name} to its key, on one line.`);
    return key;
  }

  private async exchange(body: Uint8Array<ArrayBuffer>, signal: AbortSignal): Promise<unknown> {
    const key = this.key();
    const headers = { "content-type": "application/json", ...(key && { authorization: `Bearer ${key}` }) };
    for (let attempt = 0; ; attempt++) {
      const response = await fetch(this.settings.url, { method: "POST", headers, body, signal, redirect: "manual" });
      const { status } = response;
      const text = await textOf(response);
      const excerpt = clip((key ? text.replaceAll(key, "[key]") : text).trim(), 200) || "an empty reply";
      if (response.ok) {
        try {
          return JSON.parse(text);
        } catch {
          throw new Error(`Its reply is not JSON: ${excerpt}`);
        }
      }
      if (status < 400) throw new Error(`It answered ${status}, and redirects are not followed. Give the final url.`);
      const pause = status === 429 || status >= 500 ? RETRY_PAUSES_MS[attempt] : undefined;
      if (pause === undefined) throw new Error(`It answered ${status}: ${excerpt}`);
      const asked = retryAfterMs(response.headers.get("retry-after"), Date.now()) ?? 0;
      await sleep(Math.min(Math.max(pause, asked), 60_000), undefined, { signal });
    }
  }
}

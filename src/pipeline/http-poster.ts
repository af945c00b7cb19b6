import { setTimeout as sleep } from "node:timers/promises";
import { type BackoffPolicy, backoffMs } from "../util/backoff.js";
import { retryAfterMs } from "../util/retry-after.js";

export const POST_TIMEOUT_MS = 10_000;
const STOP_GRACE_MS = 2000;
const MAX_REPLY_BYTES = 16_384;
const BACKOFF: BackoffPolicy = { firstMs: 1000, maxMs: 60_000, jitter: [1, 1.2] };
const MAX_RETRY_AFTER_MS = 3_600_000;

export interface PostResult {
  ok: boolean;
  /** 0 if there was no response. */
  status: number;
  /** For the log. It never quotes the URL, which may be a secret. */
  summary: string;
  /** The start of the response body. */
  text: string;
  retryAfter?: string;
}

/**
 * The delay after this many consecutive failures. OTLP asks for jitter, so that nodes do not retry at the same time.
 */
export function retryDelayMs(failures: number, { retryAfter }: PostResult, now: number): number {
  const asked = Math.min(retryAfterMs(retryAfter, now) ?? 0, MAX_RETRY_AFTER_MS);
  return Math.ceil(Math.max(backoffMs(BACKOFF, failures - 1), asked));
}

async function startOf({ body }: Response): Promise<string> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of body ?? []) {
    bytes = Buffer.concat([bytes, chunk]);
    if (bytes.length >= MAX_REPLY_BYTES) break;
  }
  return bytes.toString();
}

/** Posts JSON to external receivers, with a time-out and without following redirects. */
export class HttpPoster {
  private readonly inFlight = new Set<AbortController>();
  private closed = false;

  async post(url: string, headers: Record<string, string>, body: string): Promise<PostResult> {
    const request = new AbortController();
    const timer = setTimeout(() => request.abort(), this.closed ? 0 : POST_TIMEOUT_MS);
    this.inFlight.add(request);
    try {
      const response = await fetch(url, {
        method: "POST",
        headers: { "content-type": "application/json", "user-agent": "spanjudge", ...headers },
        body,
        redirect: "manual",
        signal: request.signal,
      });
      const { ok, status } = response;
      const summary = `it responded with ${status}${status >= 300 && status < 400 ? ", and redirects are not followed" : ""}`;
      // The status is still valid if reading the body fails.
      const text = await startOf(response).catch(() => "");
      return { ok, status, summary, text, retryAfter: response.headers.get("retry-after") ?? undefined };
    } catch (error) {
      const code = ((error as Error).cause as NodeJS.ErrnoException | undefined)?.code ?? "check its URL and key";
      const summary = request.signal.aborted ? "it did not respond in time" : `it could not be reached (${code})`;
      return { ok: false, status: 0, summary, text: "" };
    } finally {
      clearTimeout(timer);
      this.inFlight.delete(request);
    }
  }

  /** Waits briefly for the work to end before aborting requests, since an aborted request has to be sent again. */
  async closeAfter(work: Promise<unknown>): Promise<void> {
    await Promise.race([work, sleep(STOP_GRACE_MS, undefined, { ref: false })]);
    this.closed = true;
    for (const request of this.inFlight) request.abort();
    await work;
  }
}

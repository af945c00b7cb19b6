import { clip } from "../../util/value.js";
import { BackgroundLoop } from "../background-loop.js";
import { HttpPoster, type PostResult, retryDelayMs } from "../http-poster.js";
import type { RequestThreads } from "../inspection/request-threads.js";
import type { Metrics } from "../metrics.js";
import { LEASE_MS, whileLeased } from "../scoring/lease.js";
import type { WorkerContext } from "../worker-context.js";
import { eventOf, logsRequestOf, rootsFor } from "./score-events.js";

const BATCH = { scores: 1000, leaseMs: LEASE_MS };
const IDLE_MS = 250;
const TRIM_EVERY_MS = 5000;

/**
 * Retry on no response, on the statuses that OTLP calls retryable, and on those that a correct URL or key would fix.
 */
const isRetryable = ({ status }: PostResult): boolean =>
  status < 400 || [429, 502, 503, 504, 401, 403, 404].includes(status);

/** How many records the receiver reports as rejected in a partial success. */
const rejectedIn = ({ text }: PostResult): number =>
  Number(/"rejected(?:LogRecords|_log_records)"\s*:\s*"?(\d+)/.exec(text)?.[1] ?? 0);

/**
 * Sends the outbox to an OTLP receiver. A score is removed once the receiver accepts or permanently rejects it, or
 * if it is among the oldest in a full outbox.
 */
export class ScoreExport {
  private readonly poster = new HttpPoster();
  private readonly loop: BackgroundLoop;
  /** A loop of its own, because the other may wait for an hour before it retries. */
  private readonly trimming: BackgroundLoop;
  private failures = 0;

  constructor(
    private readonly context: Pick<WorkerContext, "store" | "log" | "config"> & { threads?: { views: RequestThreads } },
    private readonly metrics: Pick<Metrics, "exported">,
    private readonly target: { url: string; headers: Record<string, string> },
  ) {
    this.loop = new BackgroundLoop("Exporting scores", context.log, () => this.step());
    this.trimming = new BackgroundLoop("Limiting the export queue", context.log, () => this.trim());
  }

  async stop(): Promise<void> {
    await Promise.all([this.poster.closeAfter(this.loop.stop()), this.trimming.stop()]);
  }

  private async trim(): Promise<number> {
    const { store, log, config } = this.context;
    const limit = config.settings.limits.pending_exports;
    const dropped = await store.outbox.trim(limit, Date.now());
    if (dropped > 0) {
      this.metrics.exported(0, dropped);
      log.error(
        { dropped, limit },
        "Too many scores await export, so the oldest will not be exported. Check the export endpoint, or raise limits.pending_exports",
      );
    }
    return TRIM_EVERY_MS;
  }

  private async step(): Promise<number> {
    const { store, log } = this.context;
    const batch = await store.outbox.claim(BATCH, Date.now());
    if (batch.length === 0) return IDLE_MS;
    const keys = batch.map(({ key }) => key);
    const scores = batch.map(({ score }) => score);
    const sending = rootsFor(store.traces, scores, this.context.threads?.views).then((roots) =>
      this.send(batch.map(({ key, score }) => ({ key, event: eventOf(score, roots.get(score.trace_id)) }))),
    );
    const retryable = await whileLeased((until) => store.outbox.holdUntil(keys, until), sending);
    if (!retryable) {
      if (this.failures > 0) log.info("The export endpoint accepts scores again");
      this.failures = 0;
      return batch.length < BATCH.scores ? IDLE_MS : 0;
    }
    await store.outbox.holdUntil(keys, 0);
    log.warn({ cause: retryable.summary }, "The export endpoint did not accept scores, which will be sent again");
    return retryDelayMs(++this.failures, retryable, Date.now());
  }

  /** Returns the response that stopped the export, if records are left to retry. */
  private async send(records: readonly { key: number; event: object }[]): Promise<PostResult | undefined> {
    const { url, headers } = this.target;
    const response = await this.poster.post(url, headers, logsRequestOf(records.map(({ event }) => event)));
    if (!response.ok && isRetryable(response)) return response;
    if (response.status === 413 && records.length > 1) {
      const half = Math.ceil(records.length / 2);
      return (await this.send(records.slice(0, half))) ?? this.send(records.slice(half));
    }
    await this.context.store.outbox.remove(records.map(({ key }) => key));
    const dropped = response.ok ? Math.min(rejectedIn(response), records.length) : records.length;
    this.metrics.exported(records.length - dropped, dropped);
    if (dropped > 0) {
      const key = headers.authorization?.replace("Bearer ", "");
      const reply = clip(key ? response.text.replaceAll(key, "[key]") : response.text, 200);
      this.context.log.error(
        { dropped, cause: response.summary, reply },
        "The export endpoint permanently rejected scores",
      );
    }
    return undefined;
  }
}

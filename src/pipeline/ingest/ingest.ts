import type { Settings } from "../../config/settings.js";
import type { Batch, Chunk } from "../../otlp/batch.js";
import { StoreUnavailableError } from "../../store/db/database.js";
import type { Store } from "../../store/store.js";
import type { SettlePolicy } from "../../store/traces/writer.js";
import { cached } from "../../util/cached.js";
import { InputError } from "../../util/errors.js";

export type Receipt = Pick<Batch, "rejected" | "rejection">;

/** How long the results of the queue check and the write check are cached. */
const CHECK_CACHE_MS = 250;
const MAX_PROBE_BYTES = 4 * 1024 * 1024;

interface Waiting {
  chunks: Chunk[];
  resolve(overflow: Chunk[]): void;
  reject(error: unknown): void;
}

/** Stores batches. Those that arrive together share one commit, and so one wait for the disk. */
export class Ingest {
  private readonly policy: SettlePolicy;
  private waiting: Waiting[] = [];
  private committing = false;
  /**
   * The size of the last commit, if it failed. The probe uses it, since a nearly full disk still accepts small writes.
   */
  private failedBytes = 0;

  /** Throws while too many traces are due and unscored, on any node. */
  readonly admit = cached(CHECK_CACHE_MS, async () => {
    const limit = this.settings.limits.pending_traces;
    if (!(await this.store.health.dueExceeds(limit, Date.now()))) return;
    throw new InputError(
      "queue_full",
      `More than ${limit} traces are due and not yet scored. Try again; if it lasts, add workers or raise limits.pending_traces.`,
    );
  });

  /**
   * Throws while the database rejects writes. It makes a test write, because a node that is not ready gets no spans.
   */
  readonly checkWritable = cached(CHECK_CACHE_MS, async () => {
    await this.store.health.probe(Math.min(this.failedBytes, MAX_PROBE_BYTES));
    this.failedBytes = 0;
  });

  constructor(
    private readonly settings: Settings,
    private readonly store: Store,
    /** Called after a commit, with how soon its traces may become due. */
    private readonly onStored: (dueWithinMs: number) => void,
  ) {
    this.policy = {
      settleMs: settings.settle_seconds * 1000,
      maxWaitMs: settings.max_wait_seconds * 1000,
      maxRecords: settings.limits.spans_per_trace,
      maxBytes: settings.limits.trace_bytes,
    };
  }

  /** Resolves once the batch is on disk. */
  async accept(batch: Batch): Promise<Receipt> {
    if (batch.chunks.length === 0) return batch;
    const overflow = await new Promise<Chunk[]>((resolve, reject) => {
      this.waiting.push({ chunks: batch.chunks, resolve, reject });
      this.schedule();
    });
    const [first] = overflow;
    if (!first) return batch;
    const full = `Trace ${first.traceId} would pass ${this.policy.maxRecords} spans and log records, or ${this.policy.maxBytes} bytes. Raise limits.spans_per_trace or limits.trace_bytes, or split the run into several traces.`;
    return {
      rejected: overflow.reduce((sum, chunk) => sum + chunk.records, batch.rejected),
      rejection: `${batch.rejection} ${full}`.trim(),
    };
  }

  private schedule(): void {
    if (this.committing || this.waiting.length === 0) return;
    this.committing = true;
    setImmediate(async () => {
      await this.commit(this.waiting.splice(0));
      this.committing = false;
      this.schedule();
    });
  }

  private async commit(group: Waiting[]): Promise<void> {
    const chunks = group.flatMap((one) => one.chunks);
    try {
      const overflow = new Set(await this.store.writer.append(chunks, this.policy, Date.now()));
      this.failedBytes = 0;
      for (const one of group) one.resolve(one.chunks.filter((chunk) => overflow.has(chunk)));
      this.onStored(chunks.some((chunk) => chunk.final) ? 0 : this.policy.settleMs);
    } catch (error) {
      if (error instanceof StoreUnavailableError) {
        this.failedBytes = chunks.reduce((sum, chunk) => sum + chunk.bytes.length, 0);
        // Retrying the requests one by one would make each wait for the same time-out.
        for (const one of group) one.reject(error);
        return;
      }
      // An error in one request must not fail the other requests in its commit.
      if (group.length > 1) for (const one of group) await this.commit([one]);
      else group[0]?.reject(error);
    }
  }
}

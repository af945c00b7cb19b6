import type { Settings } from "../../config/settings.js";
import type { Batch, Chunk } from "../../otlp/batch.js";
import { StoreUnavailableError } from "../../store/db/database.js";
import type { Store } from "../../store/store.js";
import type { SettlePolicy } from "../../store/traces/writer.js";
import { cached } from "../../util/cached.js";
import { InputError } from "../../util/errors.js";

export type Receipt = Pick<Batch, "rejected" | "rejection">;

/** How long an answer of the database about its queue or its health is taken to hold. */
const FRESH_MS = 250;
const MAX_PROBE_BYTES = 4 * 1024 * 1024;

interface Waiting {
  chunks: Chunk[];
  resolve(refused: Chunk[]): void;
  reject(error: unknown): void;
}

/** Stores batches. Those that arrive together share one commit, and so one wait for the disk. */
export class Ingest {
  private readonly policy: SettlePolicy;
  private waiting: Waiting[] = [];
  private committing = false;
  /** The size of the last commit, if the database could not take it. A nearly full disk still takes a small one. */
  private failedBytes = 0;

  /** Throws while too many traces are due and unscored, on any node. */
  readonly admit = cached(FRESH_MS, async () => {
    const limit = this.settings.limits.pending_traces;
    if (!(await this.store.health.dueExceeds(limit, Date.now()))) return;
    throw new InputError(
      "queue_full",
      `More than ${limit} traces are due and not yet scored. Try again; if it lasts, add workers or raise limits.pending_traces.`,
    );
  });

  /** Throws while the database takes no writes. It finds out for itself, as a node that is not ready gets no spans. */
  readonly checkWritable = cached(FRESH_MS, async () => {
    await this.store.health.probe(Math.min(this.failedBytes, MAX_PROBE_BYTES));
    this.failedBytes = 0;
  });

  constructor(
    private readonly settings: Settings,
    private readonly store: Store,
    /** Told how soon the traces of a commit may fall due. */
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
    const refused = await new Promise<Chunk[]>((resolve, reject) => {
      this.waiting.push({ chunks: batch.chunks, resolve, reject });
      this.schedule();
    });
    const [first] = refused;
    if (!first) return batch;
    const full = `Trace ${first.traceId} would pass ${this.policy.maxRecords} spans and log records, or ${this.policy.maxBytes} bytes. Raise limits.spans_per_trace or limits.trace_bytes, or split the run into several traces.`;
    return {
      rejected: refused.reduce((sum, chunk) => sum + chunk.records, batch.rejected),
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
      const refused = new Set(await this.store.writer.append(chunks, this.policy, Date.now()));
      this.failedBytes = 0;
      for (const one of group) one.resolve(one.chunks.filter((chunk) => refused.has(chunk)));
      this.onStored(chunks.some((chunk) => chunk.final) ? 0 : this.policy.settleMs);
    } catch (error) {
      if (error instanceof StoreUnavailableError) {
        this.failedBytes = chunks.reduce((sum, chunk) => sum + chunk.bytes.length, 0);
        // Trying each alone would have each wait for the same time-out.
        for (const one of group) one.reject(error);
        return;
      }
      // One request's fault must not fail those that happened to share its commit.
      if (group.length > 1) for (const one of group) await this.commit([one]);
      else group[0]?.reject(error);
    }
  }
}

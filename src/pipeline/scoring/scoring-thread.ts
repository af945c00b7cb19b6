import { once } from "node:events";
import { Worker } from "node:worker_threads";
import type { Config } from "../../config/load.js";
import type { ScoringResult } from "../../store/queues/claims.js";
import type { TraceContent } from "../../store/traces/reader.js";
import { packagePath } from "../../util/package.js";
import type { RuleSet } from "../definitions/rule-registry.js";
import { Interrupted } from "./lease.js";
import type { ScoringTask } from "./scoring-task.js";
import type { ScoringRequest } from "./scoring-worker.js";

/** A batch gets far less time than one trace alone, so that the others in it do not wait long for a stalled one. */
const BATCH_SECONDS = 5;

/** Nearly all that scoring allocates is short-lived. A larger young generation means less garbage collection. */
const RESOURCE_LIMITS = { maxYoungGenerationSizeMb: 24 };

interface ScoringBatch {
  limitSeconds: number;
  resolve(results: ScoringResult[]): void;
  reject(error: Error): void;
}

/** A buffer for each chunk would cost the thread more to receive than the chunk does to decode. */
function inOneBuffer(tasks: readonly ScoringTask[]): { copies: ScoringTask[]; buffer: ArrayBuffer } {
  let size = 0;
  for (const task of tasks)
    for (const { chunks } of task.contents) for (const { bytes } of chunks) size += bytes.length;
  const all = Buffer.allocUnsafeSlow(size);
  let end = 0;
  function placed({ signal, bytes }: TraceContent["chunks"][number]) {
    all.set(bytes, end);
    end += bytes.length;
    return { signal, bytes: all.subarray(end - bytes.length, end) };
  }
  const copyOf = ({ traceId, overflowed, chunks }: TraceContent) => ({
    traceId,
    overflowed,
    chunks: chunks.map(placed),
  });
  return { copies: tasks.map((task) => ({ ...task, contents: task.contents.map(copyOf) })), buffer: all.buffer };
}

/**
 * Scores batches one at a time, off the main thread. The thread starts when first needed, and again after a failure.
 */
export class ScoringThread {
  private running: { worker: Worker; ready: boolean; revision?: number } | undefined;
  /** The batches sent to the thread. It is working on the first one. */
  private readonly batches: ScoringBatch[] = [];
  private timer: NodeJS.Timeout | undefined;
  private startedAt = 0;
  private closed = false;

  constructor(private readonly config: Config) {}

  /** How long the thread has been on its current batch. */
  get busyMs(): number {
    return this.timer ? Date.now() - this.startedAt : 0;
  }

  /** Resolves once the thread has loaded, or has failed to. */
  async warmUp(): Promise<void> {
    await once(this.start().worker, "message").catch(() => {});
  }

  private start() {
    if (this.running) return this.running;
    const worker = new Worker(packagePath("dist/pipeline/scoring/scoring-worker.js"), {
      workerData: this.config.origin,
      resourceLimits: RESOURCE_LIMITS,
    });
    const running = { worker, ready: false, revision: undefined };
    const failed = (error: Error) => this.running === running && this.stop(error);
    worker.on("error", failed).on("exit", () => failed(new Error("the scoring thread stopped")));
    worker.on("message", (results: string) => {
      if (this.running !== running) return;
      if (running.ready) this.batches.shift()?.resolve(JSON.parse(results));
      running.ready = true;
      this.watch();
    });
    this.running = running;
    return this.running;
  }

  /** Rejects if the thread crashes or stalls. The error is Interrupted if that happened during an earlier batch. */
  perform(tasks: ScoringTask[], { revision, definitions }: RuleSet): Promise<ScoringResult[]> {
    if (this.closed) return Promise.reject(new Interrupted());
    const running = this.start();
    const { copies, buffer } = inOneBuffer(tasks);
    const request: ScoringRequest = running.revision === revision ? { tasks: copies } : { tasks: copies, definitions };
    running.revision = revision;
    running.worker.postMessage(request, [buffer]);
    const { scoring_seconds } = this.config.settings.limits;
    const limitSeconds = tasks.length > 1 ? Math.min(BATCH_SECONDS, scoring_seconds) : scoring_seconds;
    return new Promise((resolve, reject) => {
      if (this.batches.push({ limitSeconds, resolve, reject }) === 1) this.watch();
    });
  }

  /** Stops the thread permanently. Batches in progress reject with Interrupted. */
  close(): Promise<void> {
    this.closed = true;
    return this.stop(new Interrupted());
  }

  private watch(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    const [batch] = this.batches;
    if (!batch || !this.running?.ready) return;
    this.startedAt = Date.now();
    const late = () =>
      this.batches[0] === batch &&
      this.stop(new Error(`scoring took more than ${batch.limitSeconds} s (limits.scoring_seconds)`));
    // If the main thread was blocked, a result may be queued behind the timer. Let it be handled first.
    this.timer = setTimeout(() => setImmediate(late), batch.limitSeconds * 1000);
  }

  private async stop(cause: Error): Promise<void> {
    const worker = this.running?.worker;
    this.running = undefined;
    for (const [index, { reject }] of this.batches.splice(0).entries()) reject(index === 0 ? cause : new Interrupted());
    this.watch();
    await worker?.terminate();
  }
}

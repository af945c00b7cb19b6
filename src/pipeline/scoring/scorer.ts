import { availableParallelism } from "node:os";
import type { FinishedTrace, TraceClaim } from "../../store/queues/claims.js";
import { BackgroundLoop } from "../background-loop.js";
import type { WorkerContext } from "../worker-context.js";
import { LEASE_MS, POLL_MS, underLease } from "./lease.js";
import { scoreBatch } from "./score-batch.js";
import type { ScoringTask } from "./scoring-task.js";
import { ScoringThread } from "./scoring-thread.js";

const BATCH = { traces: 200, bytes: 3_000_000, leaseMs: LEASE_MS };
/** One core is left to the main thread. More threads than cores would only compile the same code again. */
const THREADS = Math.max(1, Math.min(4, availableParallelism() - 1));
/** A thread has its next batch ready while the main thread stores the last. */
const BATCHES_PER_THREAD = 2;
/** A thread whose batch takes longer than this gets no further batch, and a spare thread replaces it. */
const SLOW_BATCH_MS = 1000;

/** Runs the first pass of each due trace: claims the trace, scores it on a thread, and saves the result. */
export class Scorer {
  /** Resolves once a thread has loaded, so that the first traces do not wait for one. */
  readonly ready: Promise<void> | undefined;
  private readonly threads: ScoringThread[];
  private readonly busy = new Map<Promise<void>, { thread: ScoringThread; load: number }>();
  private readonly loop: BackgroundLoop;

  constructor(
    private readonly context: WorkerContext,
    /** Called when a batch has enqueued jobs. */
    private readonly onJobs: () => void,
  ) {
    this.threads = Array.from({ length: THREADS + 1 }, () => new ScoringThread(context));
    this.ready = this.threads[0]?.warmUp();
    this.loop = new BackgroundLoop("Scoring", context.log, () => this.dispatch());
  }

  /** Due traces may be waiting for a thread. */
  get saturated(): boolean {
    return this.freeThread() === undefined;
  }

  wakeWithin(ms: number): void {
    this.loop.wakeWithin(ms);
  }

  /** Batches in progress are returned to the queue. */
  async stop(): Promise<void> {
    await this.loop.stop();
    await Promise.all(this.threads.map((thread) => thread.close()));
    await Promise.all(this.busy.keys());
  }

  private freeThread(): ScoringThread | undefined {
    const loadOf = (thread: ScoringThread) =>
      [...this.busy.values()].reduce((sum, one) => (one.thread === thread ? sum + one.load : sum), 0);
    const responsive = this.threads.filter((thread) => thread.busyMs < SLOW_BATCH_MS).slice(0, THREADS);
    const [least] = responsive.sort((a, b) => loadOf(a) - loadOf(b));
    return least && loadOf(least) < BATCHES_PER_THREAD ? least : undefined;
  }

  private async dispatch(): Promise<number> {
    const { queue } = this.context.store;
    const thread = this.freeThread();
    if (!thread) return POLL_MS;
    const now = Date.now();
    const claims = await queue.claim(BATCH, now);
    if (claims.length === 0) return Math.min(POLL_MS, ((await queue.nextDue(now)) ?? Number.POSITIVE_INFINITY) - now);

    const lease = {
      holdUntil: (until: number) => queue.holdUntil(claims, until),
      release: () => queue.release(claims),
      failed: (err: unknown) =>
        this.context.log.error({ err, traces: claims.length }, "A batch was not scored, and goes back to the queue"),
    };
    const work: Promise<void> = underLease(lease, this.work(thread, claims)).finally(() => {
      this.busy.delete(work);
      this.loop.wakeWithin(0);
    });
    // A trace that is tried again may be slow, so nothing is queued behind it.
    this.busy.set(work, { thread, load: claims.some(({ attempts }) => attempts > 1) ? BATCHES_PER_THREAD : 1 });
    return 0;
  }

  private async work(thread: ScoringThread, claims: TraceClaim[]): Promise<void> {
    const { config, store, rules } = this.context;
    // Read after the claim, so that a rule saved before a trace became due applies to it.
    const ruleSet = await rules.current();
    const tasks = claims.map((claim): ScoringTask => ({ scope: "trace", subject: claim.traceId, contents: [claim] }));
    const results = await scoreBatch(thread, { tasks, attempts: claims[0]?.attempts ?? 1, ruleSet }, this.context);

    const finished = claims.flatMap((claim, index): FinishedTrace[] =>
      results[index] ? [[claim, results[index]]] : [],
    );
    const conversations = ruleSet.rules.some(({ scope, enabled }) => scope === "conversation" && enabled);
    const now = Date.now();
    const saved = await store.queue.finish(
      finished,
      now,
      conversations ? now + Math.round(config.settings.conversation_settle_seconds * 1000) : undefined,
    );
    for (const [, { scores }] of saved) this.context.onScored?.(scores);
    if (results.some(({ deferred }) => deferred.length > 0)) this.onJobs();
  }
}

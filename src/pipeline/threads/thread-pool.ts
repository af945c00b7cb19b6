import { getHeapStatistics } from "node:v8";
import pLimit from "p-limit";
import type { TraceContent } from "../../store/traces/reader.js";
import { ScoringThread, ThreadFailure, type ThreadRequest } from "../scoring/scoring-thread.js";
import type { WorkerContext } from "../worker-context.js";
import { ByteBudget } from "./byte-budget.js";
import type { Operation, OutputOf } from "./operations.js";
import { versionOf } from "./sent-contents.js";

/** A request for more than this goes to a thread of its own kind, so that small requests do not wait for it. */
const LARGE_BYTES = 4_000_000;
/** A decoded trace takes several times its size, and each thread has a heap of this size. */
const DECODED_BYTES = getHeapStatistics().heap_size_limit / 16;
/** An idle thread is stopped to free its memory. */
const IDLE_MS = { small: 600_000, large: 20_000 };

const sizeOf = ({ chunks }: TraceContent): number => chunks.reduce((sum, { size }) => sum + size, 0);

/** Runs many requests at once, with a bound on the bytes that they have decoded. Threads start when first needed. */
export class ThreadPool {
  private readonly small;
  private readonly large;
  private readonly isolated: ScoringThread;
  private readonly oneAtATime = pLimit(1);

  constructor(context: Pick<WorkerContext, "config" | "log">) {
    const lane = (idleMs: number) => ({
      thread: new ScoringThread(context, { idleMs, sharesHeap: true }),
      budget: new ByteBudget(DECODED_BYTES),
      shares: new Map<string, ByteBudget>(),
    });
    this.small = lane(IDLE_MS.small);
    this.large = lane(IDLE_MS.large);
    this.isolated = new ScoringThread(context, { idleMs: IDLE_MS.large });
  }

  /**
   * Rejects as `ScoringThread.run` does. The requests of one `rule` hold at most half of the bytes, so that a model
   * that does not answer leaves room for the other rules.
   */
  async run<Name extends Operation>(request: ThreadRequest<Name>, rule?: string): Promise<OutputOf<Name>> {
    const sizes = new Map(request.contents.map((content) => [versionOf(content), sizeOf(content)]));
    const total = [...sizes.values()].reduce((sum, size) => sum + size, 0);
    const { thread, budget, shares } = total > LARGE_BYTES ? this.large : this.small;
    const run = () => budget.during(sizes, () => thread.run(request));
    try {
      if (rule === undefined) return await run();
      const share = shares.get(rule) ?? new ByteBudget(DECODED_BYTES / 2);
      shares.set(rule, share);
      return await share.during(sizes, run);
    } catch (error) {
      if (!(error instanceof ThreadFailure) || error.certain) throw error;
      // Other requests may have filled the heap. Only a failure in a thread of its own shows the cause.
      return this.oneAtATime(() => this.isolated.run(request));
    }
  }

  async close(): Promise<void> {
    await Promise.all([this.small.thread, this.large.thread, this.isolated].map((thread) => thread.close()));
  }
}

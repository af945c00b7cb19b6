import type { ScoringResult } from "../../store/queues/claims.js";
import { ThreadPool } from "../threads/thread-pool.js";
import type { WorkerContext } from "../worker-context.js";
import { type JobBatch, scoreBatch } from "./score-batch.js";
import { ScoringThread } from "./scoring-thread.js";

export type { JobBatch };

/** Where jobs are computed. */
export class JobThreads {
  private readonly thread: ScoringThread;
  private readonly pool: ThreadPool;

  constructor(private readonly context: WorkerContext) {
    this.thread = new ScoringThread(context);
    this.pool = new ThreadPool(context);
  }

  /** Runs CPU-bound jobs, one batch at a time. */
  compute(batch: JobBatch): Promise<ScoringResult[]> {
    return scoreBatch(this.thread, batch, this.context);
  }

  /** Runs the jobs of a slow rule. They spend their time waiting, so many run at once. */
  async runSlow(batch: JobBatch): Promise<ScoringResult[]> {
    const each = batch.tasks.map((task) =>
      scoreBatch({ run: (request) => this.pool.run(request, task.rule) }, { ...batch, tasks: [task] }, this.context),
    );
    return (await Promise.all(each)).flat();
  }

  async close(): Promise<void> {
    await Promise.all([this.thread.close(), this.pool.close()]);
  }
}

import type { ScoringResult } from "../../store/queues/claims.js";
import type { WorkerContext } from "../worker-context.js";
import { type JobBatch, scoreBatch } from "./score-batch.js";
import { quarantine, runScoringTask } from "./scoring-task.js";
import { ScoringThread } from "./scoring-thread.js";

export type { JobBatch };

const MAX_SLOW_ATTEMPTS = 8;

/** Where jobs are computed. */
export class JobThreads {
  private readonly thread: ScoringThread;

  constructor(private readonly context: WorkerContext) {
    this.thread = new ScoringThread(context);
  }

  /** Runs CPU-bound jobs, one batch at a time. */
  compute(batch: JobBatch): Promise<ScoringResult[]> {
    return scoreBatch(this.thread, batch, this.context);
  }

  /** Runs the jobs of a slow rule. They spend their time waiting, so many run at once. */
  async runSlow({ tasks, attempts, ruleSet: { rules } }: JobBatch): Promise<ScoringResult[]> {
    if (attempts > MAX_SLOW_ATTEMPTS)
      return tasks.map((task) => quarantine(task, rules, `scoring it was aborted ${MAX_SLOW_ATTEMPTS} times`));
    return Promise.all(tasks.map((task) => runScoringTask(task, this.context.config, rules)));
  }

  async close(): Promise<void> {
    await this.thread.close();
  }
}

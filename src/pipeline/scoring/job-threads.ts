import type { ScoringResult } from "../../store/queues/claims.js";
import type { RuleSet } from "../definitions/rule-registry.js";
import type { WorkerContext } from "../worker-context.js";
import { runOrQuarantine } from "./lease.js";
import { runScoringTask, type ScoringTask } from "./scoring-task.js";
import { ScoringThread } from "./scoring-thread.js";

/** Claimed jobs that are ready to run. `attempts` counts their claims since their last result. */
export interface JobBatch {
  tasks: ScoringTask[];
  attempts: number;
  ruleSet: RuleSet;
}

/** Where jobs are computed. */
export class JobThreads {
  private readonly thread: ScoringThread;

  constructor(private readonly context: WorkerContext) {
    this.thread = new ScoringThread(context.config);
  }

  /** Runs CPU-bound jobs, one batch at a time. */
  compute(batch: JobBatch): Promise<ScoringResult[]> {
    return runOrQuarantine(batch, this.context.log, () => this.thread.perform(batch.tasks, batch.ruleSet));
  }

  /** Runs the jobs of a slow rule. They spend their time waiting, so many run at once. */
  runSlow(batch: JobBatch): Promise<ScoringResult[]> {
    const { config, log } = this.context;
    return runOrQuarantine(batch, log, () =>
      Promise.all(batch.tasks.map((task) => runScoringTask(task, config, batch.ruleSet.rules))),
    );
  }

  close(): Promise<void> {
    return this.thread.close();
  }
}

import type { ScoringResult } from "../../store/queues/claims.js";
import type { Job } from "../../store/queues/job.js";
import type { WorkerContext } from "../worker-context.js";

/** Keeps the store's list of paused rules in step with what their jobs find. */
export class RulePauses {
  private readonly paused = new Set<string>();

  constructor(private readonly context: WorkerContext) {}

  /**
   * Pauses or resumes the rule. A paused rule's jobs make no request: each returns an `error` and waits for a retry.
   */
  async update({ rule, retries }: Job, result: ScoringResult | undefined): Promise<void> {
    const { store, log } = this.context;
    if (result?.retryable?.kind === "key") {
      if (!this.paused.has(rule)) log.error({ rule, cause: result.retryable.message }, "A rule is paused");
      this.paused.add(rule);
      await store.pauses.pause(rule, result.retryable.message, Date.now());
    } else if (!result?.retryable && retries > 0) {
      this.paused.delete(rule);
      await store.pauses.resume(rule, Date.now());
    }
  }
}

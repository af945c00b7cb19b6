import { isDeepStrictEqual } from "node:util";
import { budgetSpent } from "../../models/budget.js";
import type { Budget } from "../../models/settings.js";
import type { ScoringResult } from "../../store/queues/claims.js";
import type { Job } from "../../store/queues/job.js";
import type { WorkerContext } from "../worker-context.js";
import { LONGEST_RETRY_WAIT_MS } from "./job-retries.js";

const DAY_MS = 86_400_000;
/** Each retry renews a pause. If no retry comes, the jobs that waited are gone, for example with their traces. */
const PAUSE_MS = 3 * LONGEST_RETRY_WAIT_MS;

/** Keeps the store's list of paused rules in step with what their jobs find. */
export class RulePauses {
  /** The last pause that was logged for each rule. */
  private readonly logged = new Map<string, string>();
  /** Not saved yet. The scores cannot tell this, because a combined check hides a part that was skipped. */
  private readonly spentBudgets = new Map<string, { budget: Budget | undefined; day: string }>();

  constructor(private readonly context: WorkerContext) {
    context.config.toolkit.models.observe({
      outOfBudget: ({ rule, budget }, day) => this.spentBudgets.set(rule, { budget, day }),
    });
  }

  /**
   * Pauses or resumes the rule. While its provider refuses, a rule's jobs make no request: each returns an `error` and
   * waits for a retry.
   */
  async update({ rule, retries }: Job, result: ScoringResult | undefined): Promise<void> {
    const { store } = this.context;
    const now = Date.now();
    if (result?.retryable?.kind === "key") {
      this.logOnce(rule, "model", result.retryable.message);
      return store.pauses.pause(rule, result.retryable.message, now, now + PAUSE_MS);
    }
    if (!result?.retryable && retries > 0) {
      if (this.logged.get(rule) === "model") this.logged.delete(rule);
      await store.pauses.resume(rule, now);
    }
    await this.saveSpentBudget(rule, now);
  }

  private async saveSpentBudget(name: string, now: number): Promise<void> {
    const { store, rules } = this.context;
    const spent = this.spentBudgets.get(name);
    if (!spent) return;
    const rule = (await rules.current()).rules.find((one) => one.name === name);
    // A draft that is tried under the rule's name can have another budget.
    if (rule && isDeepStrictEqual(rule.budget, spent.budget)) {
      const reason = `${budgetSpent(rule).message}, so its model calls are skipped. Raise \`budget\` to continue sooner`;
      this.logOnce(name, `${spent.day} ${rule.version}`, reason);
      await store.pauses.outOfBudget(rule, reason, now, Date.parse(spent.day) + DAY_MS);
    }
    if (this.spentBudgets.get(name) === spent) this.spentBudgets.delete(name);
  }

  private logOnce(rule: string, pause: string, cause: string): void {
    if (this.logged.get(rule) !== pause) this.context.log.error({ rule, cause }, "A rule is paused");
    this.logged.set(rule, pause);
  }
}

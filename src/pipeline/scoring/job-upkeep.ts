import type { Settings } from "../../config/settings.js";
import { unscorable } from "../../rules/evaluate.js";
import { FIRST_PASS, type Job } from "../../store/queues/job.js";
import type { FinishedJob } from "../../store/queues/job-queue.js";
import type { Patience } from "../../store/queues/job-upkeep.js";
import { BackgroundLoop } from "../background-loop.js";
import type { RuleSet } from "../definitions/rule-registry.js";
import type { WorkerContext } from "../worker-context.js";
import { rulesOf } from "./job-work.js";

const INTERVAL_MS = 1000;
/** The other nodes need to hear from this one only now and then. */
const ANNOUNCE_MS = 5000;
const MIN_PATIENCE_MS = 2000;

function patienceOf({ settle_seconds, max_wait_seconds, conversation_settle_seconds }: Settings): Patience {
  const ms = (seconds: number) => Math.max(MIN_PATIENCE_MS, seconds * 1000);
  return {
    trace: ms(5 * settle_seconds),
    rootless: ms(2 * max_wait_seconds),
    conversation: ms(5 * conversation_settle_seconds),
  };
}

/** Keeps the job queue bounded and moving: no subject waits for ever, and no job outlives its rule unnoticed. */
export class JobUpkeep {
  private readonly loop: BackgroundLoop;
  private announcedAt = 0;

  constructor(private readonly context: WorkerContext) {
    this.loop = new BackgroundLoop("Maintaining the job queue", context.log, () => this.step());
  }

  async stop(): Promise<void> {
    await this.loop.stop();
    await this.context.rules.otherNodes.leave().catch(() => {});
  }

  private async step(): Promise<number> {
    const { store, rules, config } = this.context;
    if (Date.now() - this.announcedAt >= ANNOUNCE_MS) {
      await rules.otherNodes.announce();
      this.announcedAt = Date.now();
    }
    let changed = await store.jobs.upkeep.startInterim(patienceOf(config.settings), Date.now());
    // The rules are read last, so that they include every rule that had jobs.
    const names = await store.jobs.rules();
    const ruleSet = await rules.current();
    for (const name of names.filter((one) => !ruleSet.elsewhere.has(one))) {
      const exists = name === FIRST_PASS || ruleSet.rules.some((rule) => rule.name === name && rule.enabled);
      changed += await (exists ? this.shed(name, ruleSet) : this.drop(name));
    }
    return changed > 0 ? INTERVAL_MS / 10 : INTERVAL_MS;
  }

  private async drop(rule: string): Promise<number> {
    const jobs = await this.context.store.jobs.upkeep.drop(rule);
    if (jobs > 0) this.context.log.warn({ rule, jobs }, "Dropped the jobs of a rule that was removed or disabled");
    return jobs;
  }

  /** Ends a rule's oldest jobs with an `error`, if it has too many. Refusing spans instead would stop the other rules too. */
  private async shed(rule: string, ruleSet: RuleSet): Promise<number> {
    const { store, config, log, onScored } = this.context;
    const limit = config.settings.limits.pending_jobs;
    const jobs = await store.jobs.upkeep.excess(rule, limit, Date.now());
    if (jobs.length === 0) return 0;
    const reason = `More than ${limit} jobs were waiting (limits.pending_jobs), so this one was not run. Start a backfill to score it.`;
    const finished: FinishedJob[] = [];
    for (const job of jobs) finished.push(await this.withError(job, ruleSet, reason));
    await store.jobs.finish(finished, Date.now());
    for (const { result } of finished) if (result) onScored?.(result.scores);
    log.error({ rule, jobs: jobs.length }, reason);
    return jobs.length;
  }

  private async withError(job: Job, ruleSet: RuleSet, reason: string): Promise<FinishedJob> {
    // A job that waits for a retry already has an error, which gives the cause. A pending subject will be enqueued again.
    const { traces, jobs } = this.context.store;
    if (job.retries > 0 || (await jobs.unsettled.dueAt(job.scope, job.subject)) !== null) return { job };
    const conversationId = job.scope === "conversation" ? job.subject : null;
    const turns = conversationId ? (await traces.list({ conversation_id: conversationId }, { limit: 1 })).items : [];
    const traceId = turns[0]?.trace_id ?? job.subject;
    const rules = rulesOf(job, ruleSet);
    const scores = unscorable({ traceId, conversationId }, rules, reason);
    return { job, result: { scores, unscored: [], deferred: [], rules: rules.map(({ name }) => name) } };
  }
}

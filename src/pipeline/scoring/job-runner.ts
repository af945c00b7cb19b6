import type { ScoringResult } from "../../store/queues/claims.js";
import type { Job } from "../../store/queues/job.js";
import { FIRST_PASS, type FinishedJob } from "../../store/queues/job-queue.js";
import { BackgroundLoop } from "../background-loop.js";
import type { RuleSet } from "../definitions/rule-registry.js";
import type { WorkerContext } from "../worker-context.js";
import { retryTime } from "./job-retries.js";
import { type JobBatch, JobThreads } from "./job-threads.js";
import { Interrupted, LEASE_MS, POLL_MS, underLease } from "./lease.js";
import { contentsOfSubject, ruleScoresOfSubject } from "./load-turns.js";
import { RulePauses } from "./rule-pauses.js";
import type { ScoringTask } from "./scoring-task.js";

const THREAD_BATCH = { jobs: 50, bytes: 3_000_000 };
/** Each slow rule has its own share of jobs in flight, so that an unavailable model blocks no other rule. */
const IN_FLIGHT_PER_RULE = { jobs: 64, bytes: 32_000_000 };
const REQUIREMENT_WAIT_MS = 200;

const dependentsOf = (job: Job, { rules }: RuleSet): string[] =>
  rules
    .filter(({ scope, enabled, requires }) => enabled && scope === job.scope && requires.includes(job.rule))
    .map(({ name }) => name);

/**
 * Runs the jobs: conversations, backfills and slow rules. Slow rules spend their time waiting, so many run at once.
 * The other jobs are CPU-bound, and run in batches.
 */
export class JobRunner {
  private readonly threads: JobThreads;
  private threadWork: Promise<void> | undefined;
  private readonly inFlight = new Set<Job>();
  private readonly loop: BackgroundLoop;
  private readonly pauses: RulePauses;
  private turn = 0;

  constructor(
    private readonly context: WorkerContext,
    /** Backfills wait while this returns true. */
    private readonly liveWorkWaits: () => boolean,
  ) {
    this.threads = new JobThreads(context);
    this.pauses = new RulePauses(context);
    this.loop = new BackgroundLoop("Running jobs", context.log, () => this.dispatch());
  }

  wake(): void {
    this.loop.wakeWithin(0);
  }

  /** Jobs in progress are returned to the queue. */
  async stop(): Promise<void> {
    await this.loop.stop();
    await this.threads.close();
    await this.threadWork;
    await this.context.store.jobs.release([...this.inFlight], 0).catch(() => {});
  }

  private async dispatch(): Promise<number> {
    const { store, rules } = this.context;
    const ruleSet = await rules.current();
    const enabled = (name: string) => ruleSet.rules.find((rule) => rule.name === name && rule.enabled);
    const backfills = !this.liveWorkWaits();
    const moved = backfills && (await store.backfills.advance((name) => enabled(name)?.version, Date.now()));

    const names = await store.jobs.rules();
    const claim = async (name: string, capacity: Capacity, withBackfills: boolean) =>
      capacity.jobs > 0 && capacity.bytes > 0
        ? store.jobs.claim(name, { ...capacity, leaseMs: LEASE_MS, backfills: withBackfills }, Date.now())
        : [];

    for (const name of names.filter((one) => enabled(one)?.check.slow)) {
      const live = await claim(name, this.capacityFor(name, 1), false);
      // A backfill gets a small part of the capacity, so that a live job seldom queues behind it at the model.
      for (const job of live.length === 0 && backfills
        ? await claim(name, this.capacityFor(name, 1 / 8), true)
        : live) {
        this.inFlight.add(job);
        void this.run([job], ruleSet, (batch) => this.threads.runSlow(batch)).finally(() => this.inFlight.delete(job));
      }
    }

    // Live jobs come first, and the rules are served round-robin.
    const computed = names.filter((one) => !enabled(one)?.check.slow);
    const start = this.turn++ % (computed.length || 1);
    for (const withBackfills of backfills ? [false, true] : [false]) {
      for (const name of [...computed.slice(start), ...computed.slice(0, start)]) {
        const jobs = this.threadWork ? [] : await claim(name, THREAD_BATCH, withBackfills);
        if (jobs.length === 0) continue;
        this.threadWork = this.run(jobs, ruleSet, (batch) => this.threads.compute(batch)).finally(() => {
          this.threadWork = undefined;
        });
      }
    }
    return moved ? 0 : POLL_MS;
  }

  /** The free capacity of a slow rule, within this share of its limit. */
  private capacityFor(name: string, share: number): Capacity {
    const own = [...this.inFlight].filter(({ rule }) => rule === name);
    return {
      jobs: IN_FLIGHT_PER_RULE.jobs * share - own.length,
      bytes: IN_FLIGHT_PER_RULE.bytes * share - own.reduce((sum, { size }) => sum + size, 0),
    };
  }

  private run(jobs: Job[], ruleSet: RuleSet, runTasks: TaskRunner): Promise<void> {
    const { store, log } = this.context;
    const lease = {
      holdUntil: (until: number) => store.jobs.holdUntil(jobs, until),
      release: () => store.jobs.release(jobs, Date.now() + POLL_MS),
      failed: (err: unknown) =>
        log.error({ err, jobs: jobs.length }, "Jobs produced no result, and go back to the queue"),
    };
    return underLease(lease, this.work(jobs, ruleSet, runTasks)).finally(() => this.wake());
  }

  private async work(jobs: Job[], ruleSet: RuleSet, runTasks: TaskRunner): Promise<void> {
    const { store, rules } = this.context;
    // A rule saved since `ruleSet` was read may have enqueued these jobs, which would be dropped as having no rule.
    if ((await rules.current()).revision !== ruleSet.revision) throw new Interrupted();
    const finished: FinishedJob[] = [];
    const ready = new Map<Job, ScoringTask>();
    for (const job of jobs) {
      const task = await this.taskFor(job, ruleSet);
      if (task === "later") await store.jobs.release([job], Date.now() + REQUIREMENT_WAIT_MS);
      else if (task === "never") finished.push({ job });
      else ready.set(job, task);
    }
    const tasks = [...ready.values()];
    const attempts = jobs[0]?.attempts ?? 1;
    const results = tasks.length > 0 ? await runTasks({ tasks, attempts, ruleSet }) : [];
    for (const [index, job] of [...ready.keys()].entries()) {
      const result = results[index];
      // Re-queue dependent rules: they may have run before this verdict existed.
      if (result && !result.retryable && !job.backfill) result.deferred.push(...dependentsOf(job, ruleSet));
      finished.push({ job, result, retryAt: retryTime(result?.retryable, job.retries, Date.now()) });
    }
    // Save the pause before the scores, so that whoever sees the error also sees the pause.
    for (const { job, result } of finished) await this.pauses.update(job, result);
    await store.jobs.finish(finished, Date.now());
    for (const { scores } of results) this.context.onScored?.(scores);
  }

  private async taskFor(
    { scope, subject, rule: name }: Job,
    { rules }: RuleSet,
  ): Promise<ScoringTask | "later" | "never"> {
    const { store, config } = this.context;
    const own = rules.filter(
      (rule) => rule.enabled && rule.scope === scope && (name === FIRST_PASS || rule.name === name),
    );
    if (own.length === 0) return "never";
    const required = own.flatMap((rule) => rule.requires);
    const mustWait = async (of: Job["scope"], id: string) =>
      required.length > 0 &&
      (await store.jobs.waiting(of, id)).some((other) => other === FIRST_PASS || required.includes(other));

    // Check this before reading the spans: a job repeats the check many times while a required judge is running.
    if (name !== FIRST_PASS && (await mustWait(scope, subject))) return "later";
    const contents = await contentsOfSubject(store, config, scope, subject);
    if (contents.length === 0) return "never";
    if (scope === "conversation")
      for (const { traceId } of contents) if (await mustWait("trace", traceId)) return "later";
    const known = required.length > 0 ? await ruleScoresOfSubject(store, scope, subject) : undefined;
    return { scope, subject, contents, rule: name === FIRST_PASS ? undefined : name, known };
  }
}

type Capacity = { jobs: number; bytes: number };
type TaskRunner = (batch: JobBatch) => Promise<ScoringResult[]>;

import { FIRST_PASS, type Job } from "../../store/queues/job.js";
import { BackgroundLoop } from "../background-loop.js";
import type { RuleSet } from "../definitions/rule-registry.js";
import type { WorkerContext } from "../worker-context.js";
import { JobThreads } from "./job-threads.js";
import { JobUpkeep } from "./job-upkeep.js";
import { JobWork, type TaskRunner } from "./job-work.js";
import { LEASE_MS, POLL_MS, underLease } from "./lease.js";

const THREAD_BATCH = { jobs: 50, bytes: 3_000_000 };
/** Each slow rule has its own share of jobs in flight, so that an unavailable model blocks no other rule. */
const IN_FLIGHT_PER_RULE = { jobs: 64, bytes: 32_000_000 };

/**
 * Runs the jobs: conversations, backfills and slow rules. Slow rules spend their time waiting, so many run at once.
 * The other jobs are CPU-bound, and run in batches.
 */
export class JobRunner {
  private readonly threads: JobThreads;
  private threadWork: Promise<void> | undefined;
  private readonly inFlight = new Set<Job>();
  private readonly loop: BackgroundLoop;
  private readonly work: JobWork;
  private readonly upkeep: JobUpkeep;
  private turn = 0;

  constructor(
    private readonly context: WorkerContext,
    /** Backfills wait while this returns true. */
    private readonly liveWorkWaits: () => boolean,
  ) {
    this.threads = new JobThreads(context);
    this.work = new JobWork(context, this.threads);
    this.upkeep = new JobUpkeep(context);
    this.loop = new BackgroundLoop("Running jobs", context.log, () => this.dispatch());
  }

  wake(): void {
    this.loop.wakeWithin(0);
  }

  /** Jobs in progress are returned to the queue. */
  async stop(): Promise<void> {
    await Promise.all([this.loop.stop(), this.upkeep.stop()]);
    await this.threads.close();
    await this.threadWork;
    await this.context.store.jobs.release([...this.inFlight], 0).catch(() => {});
  }

  private async dispatch(): Promise<number> {
    const { store, rules } = this.context;
    const ruleSet = await rules.current();
    const enabled = (name: string) => ruleSet.rules.find((rule) => rule.name === name && rule.enabled);
    const backfills = !this.liveWorkWaits();
    // Version 0 is older than any backfill's, which leaves the backfill running for the node that has its rule.
    const versionOf = (name: string) => (ruleSet.elsewhere.has(name) ? 0 : enabled(name)?.version);
    const moved = backfills && (await store.backfills.advance(versionOf, Date.now()));

    const isOwn = (name: string) => name === FIRST_PASS || (enabled(name) && !ruleSet.elsewhere.has(name));
    const names = (await store.jobs.rules()).filter(isOwn);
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
    return underLease(lease, this.work.perform(jobs, ruleSet, runTasks)).finally(() => this.wake());
  }
}

type Capacity = { jobs: number; bytes: number };

import type { Rule } from "../../rules/rule.js";
import type { ScoringResult } from "../../store/queues/claims.js";
import { FIRST_PASS, type Job } from "../../store/queues/job.js";
import { afterPending, type FinishedJob } from "../../store/queues/job-queue.js";
import type { Unplaced } from "../../store/queues/unsettled-traces.js";
import type { TraceSummary } from "../../store/traces/reader.js";
import type { RuleSet } from "../definitions/rule-registry.js";
import type { WorkerContext } from "../worker-context.js";
import { retryTime } from "./job-retries.js";
import type { JobBatch, JobThreads } from "./job-threads.js";
import { Interrupted } from "./lease.js";
import { ruleScoresOfSubject, turnsOf } from "./load-turns.js";
import { latestStart, MissingTurns } from "./missing-turns.js";
import { RulePauses } from "./rule-pauses.js";
import type { ScoringTask } from "./scoring-task.js";

export type TaskRunner = (batch: JobBatch) => Promise<ScoringResult[]>;

export const rulesOf = ({ scope, rule: name }: Job, { rules }: RuleSet): Rule[] =>
  rules.filter((rule) => rule.enabled && rule.scope === scope && (name === FIRST_PASS || rule.name === name));

const dependentsOf = (job: Job, { rules }: RuleSet): string[] =>
  rules
    .filter(({ scope, enabled, requires }) => enabled && scope === job.scope && requires.includes(job.rule))
    .map(({ name }) => name);

const hasConversationDependent = (job: Job, { rules }: RuleSet): boolean =>
  job.scope === "trace" &&
  rules.some(({ scope, enabled, requires }) => enabled && scope === "conversation" && requires.includes(job.rule));

/** `turns` is empty for a trace. */
type Ready = { job: Job; task: ScoringTask; turns: TraceSummary[] };

/** Takes claimed jobs to their end: puts back those that must wait, runs the others, and saves their results. */
export class JobWork {
  private readonly pauses: RulePauses;
  private readonly missingTurns: MissingTurns;
  private readonly settleMs: number;

  constructor(
    private readonly context: WorkerContext,
    threads: JobThreads,
  ) {
    this.pauses = new RulePauses(context);
    this.missingTurns = new MissingTurns(context.store, threads);
    this.settleMs = Math.round(context.config.settings.conversation_settle_seconds * 1000);
  }

  async perform(jobs: readonly Job[], ruleSet: RuleSet, runTasks: TaskRunner): Promise<void> {
    const { store, rules } = this.context;
    // A rule saved since `ruleSet` was read may have enqueued these jobs, which would be dropped as having no rule.
    if ((await rules.current()).revision !== ruleSet.revision) throw new Interrupted();
    const finished: FinishedJob[] = [];
    const ready: Ready[] = [];
    for (const job of jobs) {
      const prepared = await this.prepare(job, ruleSet);
      if (prepared === "never") finished.push({ job });
      else if (prepared !== "later") ready.push(prepared);
    }
    // A turn that this adds to a conversation is pending, so the conversation's result will not be saved.
    const turns = ready.flatMap((one) => one.turns);
    const unplaced = turns.length > 0 ? await this.missingTurns.place(latestStart(turns), ruleSet) : [];

    const tasks = ready.map(({ task }) => task);
    const results = tasks.length > 0 ? await runTasks({ tasks, attempts: jobs[0]?.attempts ?? 1, ruleSet }) : [];
    const now = Date.now();
    for (const [index, one] of ready.entries()) {
      const [{ job }, result] = [one, results[index]];
      if (await this.holdsFailure(one, result, unplaced)) continue;
      // Re-queue dependent rules: they may have run before this verdict existed.
      const isVerdict = result && !result.retryable && !job.backfill;
      if (isVerdict) result.deferred.push(...dependentsOf(job, ruleSet));
      const quietAt = job.scope === "conversation" ? now + this.settleMs : now;
      const conversationAt = isVerdict && hasConversationDependent(job, ruleSet) ? now + this.settleMs : undefined;
      finished.push({ job, result, retryAt: retryTime(result?.retryable, job, now), quietAt, conversationAt });
    }
    // Save the pause before the scores, so that whoever sees the error also sees the pause.
    for (const { job, result } of finished) await this.pauses.update(job, result);
    await store.jobs.finish(finished, Date.now());
    for (const { result } of finished) if (result) this.context.onScored?.(result.scores);
  }

  /** Often only a root span names its conversation. So a failure waits for the pending traces that may be earlier turns. */
  private async holdsFailure(
    { job, turns }: Ready,
    result: ScoringResult | undefined,
    unplaced: readonly Unplaced[],
  ): Promise<boolean> {
    if (!result?.scores.some(({ status }) => status === "fail")) return false;
    // Beside a conversation that never goes quiet, some run has always just begun.
    const other = await this.missingTurns.possibleTurn(
      unplaced,
      turns,
      latestStart(turns) - (job.interim ? this.settleMs : 0),
    );
    if (!other) return false;
    const now = Date.now();
    await this.context.store.jobs.hold(job, afterPending(Math.min(other.due_at, now + this.settleMs), now));
    return true;
  }

  private async prepare(job: Job, ruleSet: RuleSet): Promise<Ready | "later" | "never"> {
    const { store, config } = this.context;
    const { scope, subject } = job;
    const own = rulesOf(job, ruleSet);
    if (own.length === 0) return "never";
    const pendingUntil = await store.jobs.unsettled.dueAt(scope, subject);
    if (pendingUntil !== null && !job.interim) {
      await store.jobs.postpone(job, afterPending(pendingUntil, Date.now()), Date.now());
      return "later";
    }
    const required = own.flatMap((rule) => rule.requires);
    if (required.length > 0 && (await store.jobs.block(job, required, Date.now()))) return "later";

    const { summaries, contents } =
      scope === "trace"
        ? { summaries: [], contents: await store.traces.contents([subject]) }
        : await turnsOf(store, config, subject);
    const [first] = contents;
    if (!first) return "never";
    // More spans are on their way, so nothing may be concluded from absence.
    if (pendingUntil !== null) first.overflowed = true;
    const known = required.length > 0 ? await ruleScoresOfSubject(store, scope, subject) : undefined;
    const rule = job.rule === FIRST_PASS ? undefined : job.rule;
    return { job, task: { scope, subject, contents, rule, known }, turns: summaries };
  }
}

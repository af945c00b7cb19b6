import type { ScoringResult } from "../../store/queues/claims.js";
import { messageOf } from "../../util/errors.js";
import type { RuleSet } from "../definitions/rule-registry.js";
import type { WorkerContext } from "../worker-context.js";
import { CrashGuard } from "./crash-guard.js";
import { Interrupted } from "./lease.js";
import { quarantine, type ScoringTask, sentTask } from "./scoring-task.js";
import type { ScoringThread } from "./scoring-thread.js";

/** A second attempt is ordinary after a failed batch or a kill. From this one on, the work is suspected of crashes. */
const FIRST_GUARDED_ATTEMPT = 3;
/** So work is quarantined after the process has ended three times while this work alone of the suspects computed. */
const MAX_ATTEMPTS = 5;

/** Claimed work that is ready to run. `attempts` counts its claims since its last result. */
export interface JobBatch {
  tasks: ScoringTask[];
  attempts: number;
  ruleSet: RuleSet;
}

/**
 * Scores a batch on a thread. After a batch fails, the queue hands out its members one at a time. A member that fails
 * again is the cause, and is quarantined with an `error` so that it blocks no other.
 */
export async function scoreBatch(
  thread: Pick<ScoringThread, "run">,
  { tasks, attempts, ruleSet }: JobBatch,
  { log, store }: WorkerContext,
): Promise<ScoringResult[]> {
  const giveUp = (cause: string) =>
    tasks.map((task) => {
      log.error({ [`${task.scope}_id`]: task.subject, cause }, `A ${task.scope} was quarantined`);
      return quarantine(task, ruleSet.rules, cause);
    });
  if (attempts > MAX_ATTEMPTS) return giveUp(`scoring it was aborted ${MAX_ATTEMPTS} times`);
  const guard =
    attempts >= FIRST_GUARDED_ATTEMPT ? new CrashGuard((change) => store.attempts.add(tasks, change)) : undefined;
  try {
    if (guard) await guard.leave();
    const input = tasks.map(sentTask);
    const contents = tasks.flatMap((task) => task.contents);
    const batch = tasks.length > 1;
    return JSON.parse(await thread.run({ operation: "scoreTasks", input, contents, ruleSet, batch, guard }));
  } catch (error) {
    if (attempts === 1 || error instanceof Interrupted) throw error;
    return giveUp(messageOf(error));
  } finally {
    await guard?.finish();
  }
}

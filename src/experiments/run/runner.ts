import pLimit from "p-limit";
import type { Redactor } from "../../otlp/redact/redactor.js";
import type { NormalizeOptions } from "../../trace/normalize-options.js";
import type { Value } from "../../util/value.js";
import type { CaseResult } from "../experiment.js";
import { redactedResult, redactedValue } from "../report/redaction.js";
import { type ExperimentTask, randomId, type TaskCall } from "../tasks/task.js";
import type { Plan, PlannedCase } from "./plan.js";
import { type CaseRun, type ScoredRun, scoreRun, type Turn } from "./score.js";

export interface RunnerOptions {
  repeat: number;
  concurrency: number;
  timeoutSeconds: number;
  reading: NormalizeOptions;
  redact: Redactor | undefined;
  /** Returns the saved result of an earlier invocation, if there is one. That run is then skipped. */
  recall(name: string, repeat: number): CaseResult | undefined;
  /** Called when each run finishes. If it throws, no further run starts. */
  finished(scored: ScoredRun): void;
}

async function perform(
  task: ExperimentTask,
  of: PlannedCase,
  repeat: number,
  timeoutSeconds: number,
): Promise<CaseRun> {
  const conversationId = randomId(16);
  const { name, metadata, history = [] } = of;
  const said = of.turns?.length ? of.turns : [of.inputs];
  const earlier: Turn[] = [];
  for (;;) {
    const inputs = said[earlier.length] ?? null;
    const messages = earlier.flatMap((turn): TaskCall["messages"] => [
      { role: "user", content: turn.inputs },
      { role: "assistant", content: turn.output ?? null },
    ]);
    const turn = earlier.length + 1;
    const reply = await task.call({ inputs, name, metadata, turn, messages, conversationId, history, timeoutSeconds });
    const last = { ...reply, inputs };
    // It is awaited only after the last turn, and must not count as unhandled until then.
    last.recording.catch(() => {});
    if (last.error !== null || turn === said.length) return { of, repeat, conversationId, earlier, last };
    earlier.push(last);
  }
}

/** The task gets the original case. Checks get it redacted, as they would in the service. */
function redactedRun(run: CaseRun, redactor: Redactor): CaseRun {
  const clean = <Given extends Value | undefined>(given: Given) => redactedValue(given, redactor);
  const turnOf = (turn: Turn): Turn => ({
    ...turn,
    inputs: clean(turn.inputs),
    output: clean(turn.output),
    error: clean(turn.error),
  });
  const { inputs, turns, expected_output, metadata } = run.of;
  const content = {
    inputs: clean(inputs),
    turns: clean(turns),
    expected_output: clean(expected_output),
    metadata: clean(metadata),
  };
  return { ...run, of: { ...run.of, ...content }, earlier: run.earlier.map(turnOf), last: turnOf(run.last) };
}

/** Runs a task on every case of a plan. The results are in the dataset's order, whichever run finishes first. */
export async function runExperiment(plan: Plan, task: ExperimentTask, options: RunnerOptions): Promise<CaseResult[]> {
  const limit = pLimit(task.remembers ? 1 : options.concurrency);

  async function finish(run: CaseRun): Promise<CaseResult> {
    const { redact } = options;
    const scored = await scoreRun(redact ? redactedRun(run, redact) : run, plan.rules, options.reading);
    // A reason may also quote a check's arguments, or a judge.
    if (redact) scored.result = redactedResult(scored.result, redact);
    options.finished(scored);
    return scored.result;
  }

  async function resultOf(of: PlannedCase, repeat: number): Promise<CaseResult> {
    const start = () => perform(task, of, repeat, options.timeoutSeconds);
    // Late spans are awaited outside the limit, so that the waits overlap and an experiment waits only once.
    return task.lateSpans ? limit(start).then(finish) : limit(() => start().then(finish));
  }

  const runs = plan.cases.flatMap((of) =>
    Array.from({ length: options.repeat }, (_, index) => options.recall(of.name, index + 1) ?? resultOf(of, index + 1)),
  );
  return Promise.all(runs).finally(() => limit.clearQueue());
}

import type { Config } from "../../config/load.js";
import { normalizeTrace } from "../../dialects/normalize.js";
import { decodeChunks } from "../../otlp/wire/decode-chunks.js";
import { type Evaluation, evaluateConversation, evaluateTrace, unscorable } from "../../rules/evaluate.js";
import type { Rule, Scope } from "../../rules/rule.js";
import type { Score } from "../../rules/score.js";
import { indexable } from "../../store/db/database.js";
import type { ScoringResult } from "../../store/queues/claims.js";
import type { TraceContent } from "../../store/traces/reader.js";
import { markIncomplete, type Trace } from "../../trace/trace.js";
import { messageOf } from "../../util/errors.js";
import { clip } from "../../util/value.js";
import type { Workspace } from "../threads/operation.js";

const PREVIEW_LENGTH = 160;

/** A piece of scoring with all that it needs from the store. */
export interface ScoringTask {
  scope: Scope;
  /** The id of the trace or conversation. */
  subject: string;
  /** The trace, or the conversation's turns. */
  contents: TraceContent[];
  /** The one rule to run. Without it this is a first pass: every rule, with the slow ones left for later. */
  rule?: string;
  /** The subject's scores so far, for `requires`. */
  known?: Score[];
}

/** A task without its traces, which travel to a thread in their own form. `turns` is how many it has. */
export type SentTask = Omit<ScoringTask, "contents"> & { turns: number };

export const sentTask = ({ contents, ...task }: ScoringTask): SentTask => ({ ...task, turns: contents.length });

export function traceOf({ traceId, chunks, overflowed }: TraceContent, config: Config): Trace {
  const trace = normalizeTrace(decodeChunks(traceId, chunks), config.reading);
  if (overflowed)
    markIncomplete(trace, "the trace is incomplete (spans are still arriving, were past a limit, or were deleted)");
  const { variables } = trace;
  variables.conversation_id &&= indexable(variables.conversation_id);
  variables.user_id &&= indexable(variables.user_id);
  return trace;
}

function factsOf({ spans, complete, variables }: Trace): ScoringResult["facts"] {
  const top = spans.find((span) => span.parent === null && !span.orphaned) ?? spans[0];
  const preview = (text: string | null) => text && clip(text, PREVIEW_LENGTH);
  return {
    name: indexable(top?.name ?? ""),
    service: indexable(top?.service ?? ""),
    span_count: spans.length,
    conversation_id: variables.conversation_id,
    user_id: variables.user_id,
    digest: {
      duration: variables.duration,
      complete,
      input: preview(variables.input),
      output: preview(variables.output),
    },
  };
}

const rulesFor = (task: ScoringTask, rules: readonly Rule[]): Rule[] =>
  rules.filter((rule) => rule.scope === task.scope && rule.enabled && (task.rule ?? rule.name) === rule.name);

/** The result for a subject that cannot be scored: an `error` from every rule, so that it is seen. */
export function quarantine(task: ScoringTask, all: readonly Rule[], cause: string): ScoringResult {
  const rules = rulesFor(task, all);
  const subject = {
    traceId: task.contents.at(-1)?.traceId ?? task.subject,
    conversationId: task.scope === "conversation" ? task.subject : null,
  };
  const scores = unscorable(subject, rules, `The ${task.scope} was quarantined: ${cause}`);
  return { scores, unscored: [], deferred: [], rules: rules.map(({ name }) => name) };
}

export async function runScoringTask(
  task: ScoringTask,
  config: Config,
  all: readonly Rule[],
  read = (content: TraceContent) => traceOf(content, config),
): Promise<ScoringResult> {
  const own = rulesFor(task, all);
  const firstPass = task.rule === undefined;
  // A first pass runs these rules again, so their earlier scores must not count.
  const known = firstPass ? task.known?.filter((score) => !own.some(({ name }) => name === score.rule)) : task.known;
  const options = { known, deferSlow: firstPass };
  const replaced = ({ deferred }: Evaluation) => own.map(({ name }) => name).filter((name) => !deferred.includes(name));
  try {
    const traces = task.contents.map(read);
    const [trace] = traces;
    const rules = firstPass ? all : own;
    if (task.scope === "conversation" || !trace) {
      const evaluation = await evaluateConversation(traces, rules, config.reading, options);
      return { rules: replaced(evaluation), ...evaluation };
    }
    const evaluation = await evaluateTrace(trace, rules, options);
    return { rules: replaced(evaluation), facts: factsOf(trace), ...evaluation };
  } catch (error) {
    return quarantine(task, all, messageOf(error));
  }
}

/** Runs on a thread, and returns the results as JSON: parsing it costs the main thread far less than a clone does. */
export async function scoreTasks(tasks: readonly SentTask[], workspace: Workspace): Promise<string> {
  const { config, contents, read } = workspace;
  const rules = workspace.limited(workspace.rules);
  const results: ScoringResult[] = [];
  for (const task of tasks)
    results.push(await runScoringTask({ ...task, contents: contents.splice(0, task.turns) }, config, rules, read));
  workspace.beginStep();
  return JSON.stringify(results);
}

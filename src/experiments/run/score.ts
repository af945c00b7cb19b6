import { joinTurns } from "../../dialects/conversation.js";
import { normalizeTrace } from "../../dialects/normalize.js";
import { errored, inconclusive } from "../../evaluators/outcome.js";
import { addUsage } from "../../models/chat.js";
import { type Evaluation, evaluateConversation, evaluateTrace, unscorable } from "../../rules/evaluate.js";
import type { Rule } from "../../rules/rule.js";
import { type Score, scoreFrom, type Unscored } from "../../rules/score.js";
import { inSample } from "../../rules/selection.js";
import type { NormalizeOptions } from "../../trace/normalize-options.js";
import type { Usage } from "../../trace/span.js";
import { markIncomplete, type Trace } from "../../trace/trace.js";
import { messageOf } from "../../util/errors.js";
import { asText, clip, type Value } from "../../util/value.js";
import type { CaseResult } from "../experiment.js";
import type { Recording, Reply } from "../tasks/task.js";
import type { PlannedCase } from "./plan.js";

export type Turn = Reply & { inputs: Value };

/** One run of a case, done and not yet scored. Only its last turn can have failed. */
export interface CaseRun {
  of: PlannedCase;
  repeat: number;
  conversationId: string;
  earlier: Turn[];
  last: Turn;
}

export interface ScoredRun {
  result: CaseResult;
  unscored: Unscored[];
  /** The task returned an answer, but recorded no spans. */
  silent: boolean;
}

/** The rule name for a failed run's error score, if the run has no other rule. */
const TASK_RULE = { name: "task", version: 1 };

const SILENT = "the task recorded no spans";
const isSilent = ({ whyIncomplete }: Trace): boolean => whyIncomplete === SILENT;

const outputOf = ({ output }: Turn, trace: Trace | undefined): Value =>
  output === undefined ? (trace?.variables.output ?? null) : output;

/** Builds the turn's trace. Values that the runner observed itself replace those from the spans. */
function traceOf(run: CaseRun, turn: Turn, recording: Recording, reading: NormalizeOptions): Trace {
  const trace = normalizeTrace(recording, reading);
  // If the task recorded no spans, its calls are unknown.
  if (trace.spans.length === 1 && trace.spans[0]?.kind === "other" && !recording.instrumented)
    markIncomplete(trace, SILENT);
  else if (!recording.whole)
    markIncomplete(trace, "the trace is incomplete (a span did not end, or could not be received)");
  const { variables } = trace;
  const output = outputOf(turn, trace);
  variables.input = asText(turn.inputs);
  variables.output = output === null ? null : asText(output);
  variables.duration = turn.duration;
  if (run.earlier.length > 0 || variables.conversation_id === null) variables.conversation_id = run.conversationId;
  if (turn === run.last) variables.expected_output = run.of.expected_output ?? variables.expected_output;
  if (!trace.steps.some(({ inputMessages }) => inputMessages)) {
    variables.messages = [{ role: "user", content: variables.input }];
    if (variables.output !== null) variables.messages.push({ role: "assistant", content: variables.output });
  }
  // The variables are set on the trace itself, so that a transform's path can read them.
  Object.assign(variables, { inputs: turn.inputs, metadata: run.of.metadata });
  return trace;
}

/** If the task recorded no spans, a rule may apply even though its `when` matches nothing. */
function withInconclusiveScores(
  evaluation: Evaluation,
  trace: Trace,
  rules: readonly Rule[],
  subjectId: string,
): Evaluation {
  const undecided = rules.filter(
    ({ name, when, enabled, sample }) =>
      when && enabled && inSample(subjectId, sample) && evaluation.unscored.some(({ rule }) => rule === name),
  );
  const subject = { subjectId, traceId: trace.traceId, conversationId: trace.variables.conversation_id };
  const reason = "The task recorded no spans, so whether the rule's `when` holds is not known";
  const scores = undecided.map((rule) => scoreFrom(rule, subject, inconclusive(reason)));
  return { ...evaluation, scores: [...evaluation.scores, ...scores] };
}

async function evaluateRun(
  { of: { checks, metadata, turns: said, inputs }, last }: CaseRun,
  turns: readonly { turn: Turn; trace: Trace }[],
  rules: readonly Rule[],
  reading: NormalizeOptions,
): Promise<Evaluation[]> {
  const evaluations: Evaluation[] = [];
  for (const { turn, trace } of turns) {
    const evaluation = await evaluateTrace(trace, rules, {
      given: { input: turn.inputs, output: outputOf(turn, trace) },
    });
    evaluations.push(isSilent(trace) ? withInconclusiveScores(evaluation, trace, rules, trace.traceId) : evaluation);
  }
  const traces = turns.map(({ trace }) => trace);
  const final = traces.at(-1);
  if (!final) return evaluations;
  const whole = { inputs: said ?? inputs, metadata };
  if (rules.some(({ scope }) => scope === "conversation")) {
    const known = evaluations.flatMap(({ scores }) => scores);
    const evaluation = await evaluateConversation(traces, rules, reading, { known, given: whole });
    const id = final.variables.conversation_id ?? final.traceId;
    evaluations.push(traces.some(isSilent) ? withInconclusiveScores(evaluation, final, rules, id) : evaluation);
  }
  // A case's checks read the last output, and its contracts the calls of every turn.
  const given = { ...whole, input: last.inputs, output: outputOf(last, final) };
  evaluations.push(await evaluateTrace(traces.length > 1 ? joinTurns(traces, reading) : final, checks, { given }));
  return evaluations;
}

function errorScores({ of, last: { traceId } }: CaseRun, rules: readonly Rule[], reason: string): Score[] {
  const subject = { traceId, conversationId: null };
  const scores = unscorable(subject, [...rules, ...of.checks], reason);
  return scores.length > 0 ? scores : [scoreFrom(TASK_RULE, { ...subject, subjectId: traceId }, errored(reason))];
}

/** Waits for a run's spans and scores it. Never rejects: a failure becomes an `error` score for each rule. */
export async function scoreRun(run: CaseRun, rules: readonly Rule[], reading: NormalizeOptions): Promise<ScoredRun> {
  const { of, repeat, last } = run;
  const all = [...run.earlier, last];
  let turns: { turn: Turn; trace: Trace }[] = [];
  let evaluations: Evaluation[] = [];
  let failure = last.error === null ? null : `The task failed: ${clip(last.error, 1000)}`;
  try {
    turns = await Promise.all(
      all.map(async (turn) => ({ turn, trace: traceOf(run, turn, await turn.recording, reading) })),
    );
    if (failure === null) evaluations = await evaluateRun(run, turns, rules, reading);
  } catch (error) {
    failure ??= `The run could not be scored: ${messageOf(error)}`;
  }
  const silent = failure === null && turns.some(({ trace }) => isSilent(trace));
  const scores = failure === null ? evaluations.flatMap((one) => one.scores) : errorScores(run, rules, failure);
  return {
    result: {
      name: of.name,
      repeat,
      inputs: of.turns ?? of.inputs,
      expected_output: of.expected_output,
      metadata: of.metadata,
      output: last.error === null ? outputOf(last, turns.at(-1)?.trace) : null,
      error: last.error,
      trace_id: last.traceId,
      duration: all.reduce((sum, { duration }) => sum + duration, 0),
      usage: turns.reduce<Usage | null>((sum, { trace }) => addUsage(sum, trace.variables.usage), null),
      scores,
    },
    unscored: evaluations.flatMap(({ unscored }) => unscored),
    silent,
  };
}

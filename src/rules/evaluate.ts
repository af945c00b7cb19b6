import { joinTurns } from "../dialects/conversation.js";
import { errored, inconclusive, type Outcome } from "../evaluators/outcome.js";
import { runCheck } from "../evaluators/run-check.js";
import type { Account } from "../models/budget.js";
import type { RetryableError } from "../models/errors.js";
import type { NormalizeOptions } from "../trace/normalize-options.js";
import type { Trace } from "../trace/trace.js";
import type { ValueMap } from "../util/value.js";
import { inDependencyOrder, requiredScores, unmetRequirement } from "./requirements.js";
import type { Rule, Scope } from "./rule.js";
import { type Score, scoreFrom, type Unscored } from "./score.js";
import { inSample, type Target, targetsOf } from "./selection.js";
import { withThreshold } from "./threshold.js";
import { variablesFor } from "./variables.js";

export interface Evaluation {
  scores: Score[];
  unscored: Unscored[];
  /** The rules that apply and were left for later, under `deferSlow`. */
  deferred: string[];
  /** Set if a score is an `error` that a retry could fix. */
  retryable?: RetryableError;
}

export interface EvaluateOptions {
  /** Earlier scores, which `requires` reads. */
  known?: readonly Score[];
  /** Defer the rules that wait for an external call, and the rules that require them. */
  deferSlow?: boolean;
  /** Variables known from outside the trace, as in an experiment. They override the built-in ones. */
  given?: ValueMap;
}

const NONE: readonly Score[] = [];

function outcomeOf(
  rule: Rule,
  trace: Trace,
  { span, outcome }: Target,
  requiredOf: ((span: Target["span"]) => Score[]) | undefined,
  account: Account,
  given: ValueMap | undefined,
): Outcome | Promise<Outcome> {
  const required = requiredOf?.(span) ?? NONE;
  const settled = unmetRequirement(required) ?? outcome;
  if (settled) return settled;
  const runOn = (read: Trace) => {
    // A conversation that is read another way has other copies of its spans.
    const step = span && read.steps[span.rank];
    const { variables, misses } = variablesFor(rule, read, step, given);
    return runCheck(rule.check, {
      rule: rule.name,
      scope: rule.scope,
      threshold: rule.threshold,
      account,
      trace: read,
      span: step,
      required,
      variables,
      misses,
    });
  };
  const { withoutGuess } = trace;
  if (!withoutGuess) return runOn(trace);
  return unlessGuessDecides(rule, runOn(trace), () => runOn(withoutGuess.trace), withoutGuess.hint);
}

/** A guess never decides: a verdict stands only if the trace gets it without the guess too. */
async function unlessGuessDecides(
  { threshold }: Rule,
  guessed: Outcome | Promise<Outcome>,
  runUnguessed: () => Outcome | Promise<Outcome>,
  hint: string,
): Promise<Outcome> {
  const outcome = await guessed;
  const { status, reason } = withThreshold(outcome, threshold);
  if (status === "inconclusive" || status === "error") return outcome;
  const other = withThreshold(await runUnguessed(), threshold);
  if (other.status === status) return outcome;
  return other.status === "error" ? other : inconclusive(`${reason}, but that depends on ${hint}`, outcome.spans);
}

async function evaluate(
  scope: Scope,
  trace: Trace,
  rules: readonly Rule[],
  { known = NONE, deferSlow, given }: EvaluateOptions,
): Promise<Evaluation> {
  const { scores, unscored, deferred }: Evaluation = { scores: [], unscored: [], deferred: [] };
  let retryable: RetryableError | undefined;
  const conversationId = trace.variables.conversation_id;
  const subjectId = (scope === "conversation" && conversationId) || trace.traceId;

  for (const rule of inDependencyOrder(rules)) {
    if (rule.scope !== scope) continue;
    const targets = targetsOf(rule, trace, subjectId);
    if (typeof targets === "string") {
      unscored.push({ rule: rule.name, reason: targets });
      continue;
    }
    if (deferSlow && (rule.check.slow || rule.requires.some((name) => deferred.includes(name)))) {
      deferred.push(rule.name);
      continue;
    }
    const earlier = rule.requires.length > 0 ? requiredScores(rule, [...known, ...scores]) : undefined;
    const account: Account = { rule: rule.name, budget: rule.budget, traceId: trace.traceId };
    const pending = targets.map((target) => outcomeOf(rule, trace, target, earlier, account, given));
    const outcomes = pending.some((one) => one instanceof Promise)
      ? await Promise.all(pending)
      : (pending as Outcome[]);
    if (account.retryable && outcomes.some(({ status }) => status === "error")) retryable = account.retryable;
    for (const [index, outcome] of outcomes.entries()) {
      const span = targets[index]?.span;
      // A conversation's score is stored under the turn that contains its evidence.
      const traceId = (span ?? outcome.spans[0] ?? trace).traceId;
      scores.push(
        scoreFrom(rule, { subjectId, traceId, conversationId, span }, withThreshold(outcome, rule.threshold)),
      );
    }
  }
  return { scores, unscored, deferred, retryable };
}

/** The one path from a trace to its scores, for the service, the command line and the library alike. */
export const evaluateTrace = (
  trace: Trace,
  rules: readonly Rule[],
  options: EvaluateOptions = {},
): Promise<Evaluation> => evaluate("trace", trace, rules, options);

/** The same for the rules with `scope: conversation`, on the turns of one conversation. */
export const evaluateConversation = (
  turns: readonly Trace[],
  rules: readonly Rule[],
  reading: NormalizeOptions,
  options: EvaluateOptions = {},
): Promise<Evaluation> => evaluate("conversation", joinTurns(turns, reading), rules, options);

/** For a trace or conversation that cannot be read, returns an `error` score from each rule that might apply. */
export function unscorable(
  subject: { traceId: string; conversationId: string | null },
  rules: readonly Rule[],
  reason: string,
): Score[] {
  const subjectId = subject.conversationId ?? subject.traceId;
  return rules
    .filter((rule) => rule.enabled && inSample(subjectId, rule.sample))
    .map((rule) => scoreFrom(rule, { ...subject, subjectId }, errored(reason)));
}

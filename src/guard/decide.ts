import type { Config } from "../config/load.js";
import type { CheckContext } from "../evaluators/evaluator.js";
import { inconclusive, type Outcome } from "../evaluators/outcome.js";
import { runCheck } from "../evaluators/run-check.js";
import type { Rule, Scope } from "../rules/rule.js";
import { clip } from "../util/value.js";
import type { CallEntry, History } from "./history.js";
import { type GuardTrace, historyTrace, type RunningAs } from "./history-trace.js";
import { refusalOf } from "./refusal.js";
import type { Decision } from "./requests.js";

/** The rules that a guard enforces, with the settings that it reads. */
export interface Policy extends Pick<Config, "settings" | "reading"> {
  rules: readonly Rule[];
}

export const enforced = (rules: readonly Rule[]): Rule[] => rules.filter(({ enabled, enforce }) => enabled && enforce);

const MAX_REASON_LENGTH = 2000;
const SEVERITY = { allow: 0, ask: 1, deny: 2 };
type Objection = Decision["reasons"][number];

function outcomeOf(rule: Rule, { trace, proposed }: GuardTrace): Outcome | Promise<Outcome> | undefined {
  const when = rule.when?.select(trace);
  if (when && when.matches.length + when.maybes.length === 0 && !when.gap) return undefined;
  const context: CheckContext = {
    rule: rule.name,
    account: { rule: rule.name, budget: undefined, traceId: trace.traceId },
    scope: rule.scope,
    threshold: undefined,
    trace,
    span: undefined,
    proposed,
    // No enforceable check reads the variables.
    variables: {},
    misses: {},
    required: [],
  };
  const outcome = runCheck(rule.check, context);
  if (when?.matches.length !== 0) return outcome;
  const unsure = (known: Outcome) =>
    known.status === "fail"
      ? inconclusive(`${known.reason}, but whether the rule's \`when\` matches is not known`)
      : known;
  return outcome instanceof Promise ? outcome.then(unsure) : unsure(outcome);
}

/** What becomes of a call to which this rule objects. */
export function actionOf({ enforce }: Rule, { status }: Objection, { settings }: Policy): Decision["decision"] {
  if (enforce === "log" || !enforce) return "allow";
  const { on_unknown } = settings.guard;
  // Doubt about a rule is never treated more severely than breaking it.
  return status === "fail" || SEVERITY[on_unknown] > SEVERITY[enforce] ? enforce : on_unknown;
}

/** Runs the enforced rules on the history and the call, as if the call had run and succeeded. */
export async function decide(policy: Policy, history: History, call: CallEntry): Promise<Decision> {
  const isRunning = history.entries.some((entry) => entry.type === "call" && entry.state === "running");
  const cases: RunningAs[] = isRunning ? ["paused", "succeeded"] : ["paused"];
  const traces = new Map<string, GuardTrace>();
  const withPrompt = policy.rules.some(({ check }) => check.enforcement?.needsUser);
  function traceFor(scope: Scope, runningAs: RunningAs): GuardTrace {
    const retrievalTools = policy.reading.retrievalTools ?? [];
    const built =
      traces.get(scope + runningAs) ?? historyTrace(history, call, { scope, runningAs, retrievalTools, withPrompt });
    traces.set(scope + runningAs, built);
    return built;
  }

  const answer: Decision = { decision: "allow", call_id: call.id, reasons: [] };
  const told: string[] = [];
  for (const rule of enforced(policy.rules)) {
    let objection: Objection | undefined;
    for (const runningAs of cases) {
      const pending = outcomeOf(rule, traceFor(rule.scope, runningAs));
      const { status, reason = "" } = (pending instanceof Promise ? await pending : pending) ?? {};
      if (status !== "fail" && (objection || (status !== "inconclusive" && status !== "error"))) continue;
      objection = { rule: rule.name, status, reason: clip(reason, MAX_REASON_LENGTH) };
      if (status === "fail") break;
    }
    if (!objection) continue;
    answer.reasons.push(objection);
    const action = actionOf(rule, objection, policy);
    if (action !== "allow") told.push(objection.reason);
    if (SEVERITY[action] > SEVERITY[answer.decision]) answer.decision = action;
  }
  return told.length > 0 ? { ...answer, refusal: refusalOf(told) } : answer;
}

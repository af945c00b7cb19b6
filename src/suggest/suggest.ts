import type { Config } from "../config/load.js";
import { joinTurns } from "../dialects/conversation.js";
import { isHousekeeping } from "../dialects/conversation-parts.js";
import { normalizeTrace } from "../dialects/normalize.js";
import { groupBy } from "../evaluators/contracts/common/collections.js";
import type { Scope } from "../rules/rule.js";
import type { RawTrace } from "../trace/raw.js";
import { hasKind } from "../trace/span.js";
import type { Trace } from "../trace/trace.js";
import { messageOf } from "../util/errors.js";
import { counted } from "../util/phrases.js";
import { actionsIn } from "./actions.js";
import { type Candidate, meetsThresholds, type Thresholds } from "./candidate.js";
import { conditionCandidates } from "./conditions.js";
import { groundingCandidates, mergedGrounding } from "./grounding.js";
import { ceilingCandidates } from "./limits.js";
import { type Measured, measure } from "./measure.js";
import { onceCandidates } from "./once.js";
import { orderCandidates } from "./orders.js";
import { withoutRedundant } from "./remove-redundant.js";
import { runsOf } from "./runs.js";

const MAX_ORDERS = 15;

export interface Suggestions {
  rules: Measured[];
  /** What was left out, or why nothing was found. */
  warnings: string[];
}

function candidatesIn(traces: readonly Trace[], scope: Scope, thresholds: Thresholds): Candidate[] {
  const orders = orderCandidates(traces, scope, thresholds);
  if (!traces.some(({ steps }) => steps.some((step) => hasKind(step, "retriever")))) return orders;
  return [...orders, { name: "retrieval-before-answer", scope, check: { RetrievalBeforeGeneration: {} } }];
}

/** None unless some conversation has several turns: its rules would only repeat those for traces. */
function conversationsIn(traces: readonly Trace[], { reading }: Config): Trace[] {
  const named = traces.filter(({ variables }) => variables.conversation_id !== null);
  const groups = [...groupBy(named, ({ variables }) => variables.conversation_id ?? "").values()];
  return groups.some((turns) => turns.length > 1) ? groups.map((turns) => joinTurns(turns, reading)) : [];
}

/** Missing data hides failures more often than passes, so a rule that is mostly inconclusive is not suggested. */
const holds = ({ counts: { pass, fail, inconclusive, error } }: Measured, thresholds: Thresholds): boolean =>
  meetsThresholds(pass, pass + fail, thresholds) && pass > inconclusive + error;

function whyNone(traces: readonly Trace[], { minCount, minSupport }: Thresholds): string {
  if (traces.length < minCount)
    return `a rule needs ${counted(minCount, "trace")} to pass it, and the files or the service hold ${traces.length}. Add traces, or lower --min-count`;
  if (!traces.some(({ steps }) => steps.some(({ kind }) => kind === "tool" || kind === "llm")))
    return "the traces show no tool or model calls. See how they are read with `spanjudge inspect`";
  return `none passes on ${counted(minCount, "trace")} or more with a support of ${minSupport}, leaving fewer inconclusive. Add complete traces, or lower --min-count or --min-support`;
}

/** The rules that these traces almost always pass. */
export async function suggestRules(
  raw: readonly RawTrace[],
  config: Config,
  thresholds: Thresholds,
): Promise<Suggestions> {
  const warnings: string[] = [];
  const traces = raw.flatMap((trace) => {
    try {
      return normalizeTrace(trace, config.reading);
    } catch (error) {
      warnings.push(`Left out trace ${trace.traceId}, which could not be read: ${messageOf(error)}`);
      return [];
    }
  });
  const runs = traces.filter((trace) => !isHousekeeping(trace));
  const conversations = conversationsIn(traces, config);
  const thatHold = async (candidates: readonly Candidate[]) =>
    (await measure(candidates, traces, config)).filter((rule) => holds(rule, thresholds));
  const withHistory = runsOf(runs, true);
  const measured = await thatHold([
    ...candidatesIn(runs, "trace", thresholds),
    ...candidatesIn(conversations, "conversation", thresholds),
    ...groundingCandidates(withHistory, thresholds),
    ...ceilingCandidates(runs, thresholds),
  ]);

  // These rules build on those that held. A record outlives a turn, so they look at conversations if most runs have one.
  const inConversations = runs.filter(({ variables }) => variables.conversation_id !== null).length;
  const scope = conversations.length > 0 && inConversations > runs.length / 2 ? "conversation" : "trace";
  const whole = scope === "conversation" ? runsOf(conversations, true) : withHistory;
  const actions = actionsIn(measured, whole);
  const derived = await thatHold([
    ...conditionCandidates(actions, whole, scope, thresholds),
    ...onceCandidates(actions, scope),
    ...mergedGrounding(measured),
  ]);

  const held = withoutRedundant(measured.filter(({ grounded }) => !grounded));
  const orders = held
    .filter(({ order }) => order)
    .sort((a, b) => Number(!a.order?.same) - Number(!b.order?.same) || b.counts.pass - a.counts.pass);
  if (orders.length > MAX_ORDERS)
    warnings.push(`Kept the ${MAX_ORDERS} strongest of the ${orders.length} order rules that hold.`);
  const rules = [...orders.slice(0, MAX_ORDERS), ...derived, ...held.filter(({ order }) => !order)];
  if (rules.length === 0) warnings.push(`No rules to suggest: ${whyNone(traces, thresholds)}.`);
  return { rules, warnings };
}

import { normalizeTrace } from "../dialects/normalize.js";
import type { NormalizeOptions } from "../trace/normalize-options.js";
import type { RawTrace } from "../trace/raw.js";
import type { Trace } from "../trace/trace.js";
import { messageOf } from "../util/errors.js";
import { type Evaluation, evaluateConversation, evaluateTrace, unscorable } from "./evaluate.js";
import type { Rule, Scope } from "./rule.js";
import type { Score } from "./score.js";

export const NO_CONVERSATION = "The rule scores conversations, and the trace has no conversation id.";

/** How many traces are scored concurrently, so that slow checks overlap while few traces are held in memory. */
const WINDOW = 16;

export interface Evaluated {
  scope: Scope;
  /** The trace, or the conversation's turns. Empty where a trace could not be read. */
  traces: Trace[];
  evaluation: Evaluation;
}

interface RulesAndOptions {
  rules: readonly Rule[];
  reading: NormalizeOptions;
}

async function evaluateOne(given: RawTrace | Trace, { rules, reading }: RulesAndOptions): Promise<Evaluated> {
  try {
    const trace = "steps" in given ? given : normalizeTrace(given, reading);
    return { scope: "trace", traces: [trace], evaluation: await evaluateTrace(trace, rules) };
  } catch (error) {
    const reason = `The trace could not be scored: ${messageOf(error)}`;
    const scores = unscorable(
      { traceId: given.traceId, conversationId: null },
      rules.filter(({ scope }) => scope === "trace"),
      reason,
    );
    return { scope: "trace", traces: [], evaluation: { scores, unscored: [], deferred: [] } };
  }
}

/** Scores a set of traces under rules of either scope: each trace in turn, and then each conversation. */
export async function* evaluateAll(
  all: readonly (RawTrace | Trace)[],
  config: RulesAndOptions,
): AsyncGenerator<Evaluated> {
  const forConversations = config.rules.filter((rule) => rule.scope === "conversation");
  const conversations = new Map<string, { turns: Trace[]; known: Score[] }>();
  for (let from = 0; from < all.length; from += WINDOW) {
    for (const evaluated of await Promise.all(all.slice(from, from + WINDOW).map((one) => evaluateOne(one, config)))) {
      const { traces, evaluation } = evaluated;
      const id = traces[0]?.variables.conversation_id ?? null;
      if (id === null)
        evaluation.unscored.push(...forConversations.map(({ name }) => ({ rule: name, reason: NO_CONVERSATION })));
      else if (forConversations.length > 0) {
        const conversation = conversations.get(id) ?? { turns: [], known: [] };
        conversations.set(id, conversation);
        conversation.turns.push(...traces);
        for (const score of evaluation.scores) conversation.known.push(score);
      }
      yield evaluated;
    }
  }
  for (const { turns, known } of conversations.values()) {
    yield {
      scope: "conversation",
      traces: turns,
      evaluation: await evaluateConversation(turns, config.rules, config.reading, { known }),
    };
  }
}

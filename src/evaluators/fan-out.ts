import type { Account } from "../models/budget.js";
import type { CheckContext } from "./evaluator.js";
import { Unanswerable } from "./inputs.js";
import { inconclusive } from "./outcome.js";

/** An agent in a loop can make thousands of spans, and each would cost a model call. */
const MAX_SPANS = 200;

/** The ranks of the spans sent so far. An account lasts for one rule on one trace or conversation. */
const sent = new WeakMap<Account, Set<number>>();

/**
 * Call this before a check uses a model. Under `each`, it ends the check as `inconclusive` for the spans past the limit.
 * A span that `requires` or a cheaper check has already decided does not count.
 */
export function limitFanOut({ account, span, scope }: CheckContext): void {
  if (!span) return;
  const ranks = sent.get(account) ?? new Set();
  sent.set(account, ranks);
  if (ranks.size < MAX_SPANS) ranks.add(span.rank);
  if (ranks.has(span.rank)) return;
  const reason = `This span was not judged: a rule sends at most ${MAX_SPANS} spans of one ${scope} to a model. Narrow the rule's \`each\``;
  throw new Unanswerable(inconclusive(reason, [span]));
}

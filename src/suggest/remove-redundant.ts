import { groupBy } from "../evaluators/contracts/common/collections.js";
import type { Candidate } from "./candidate.js";

/** A rule that holds in each turn also holds in the conversation. */
const reaches = (rule: Candidate, other: Candidate): boolean => rule.scope === "trace" || other.scope !== "trace";

/** Whether a chain of other orders implies this one. For `same`, each link must pass the value on at one path. */
function follows(rule: Candidate, byThen: ReadonlyMap<string, Candidate[]>, kept: Set<Candidate>): boolean {
  if (!rule.order) return false;
  const { first, then, same } = rule.order;
  const queue = [{ tool: then, path: same?.then }];
  const used = new Set([rule]);
  for (const { tool, path } of queue)
    for (const link of byThen.get(tool) ?? []) {
      if (!link.order || used.has(link) || !kept.has(link) || !reaches(link, rule)) continue;
      if (same && link.order.same?.then !== path) continue;
      if (link.order.first === first && (!same || link.order.same?.first === same.first)) return true;
      used.add(link);
      queue.push({ tool: link.order.first, path: link.order.same?.first });
    }
  return false;
}

/** Drops each rule that the others imply. The rules come best first, and those for traces before the rest. */
export function withoutRedundant<Rule extends Candidate>(rules: readonly Rule[]): Rule[] {
  const alike = groupBy(rules, ({ name, order }) =>
    order ? JSON.stringify([order.first, order.then, Boolean(order.same)]) : name,
  );
  const best = [...alike.values()].flatMap((group) => group.slice(0, 1));
  const byThen = groupBy(best, ({ order }) => order?.then ?? "");
  const kept = new Set(best);
  for (const rule of best.toReversed()) if (follows(rule, byThen, kept)) kept.delete(rule);
  return [...kept];
}

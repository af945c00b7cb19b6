import { hash } from "node:crypto";
import { inconclusive, type Outcome } from "../evaluators/outcome.js";
import type { Span } from "../trace/span.js";
import type { Trace } from "../trace/trace.js";
import type { Rule } from "./rule.js";

/** One score that a rule must produce for a trace. `outcome` is set where it is known without running the check. */
export interface Target {
  span?: Span;
  outcome?: Outcome;
}

/** An id hashes to the same number on every node and for every rule, so a smaller sample is a subset of a larger. */
export const inSample = (id: string, share: number): boolean =>
  share >= 1 || Number.parseInt(hash("sha256", id).slice(0, 12), 16) / 2 ** 48 < share;

/** What a rule scores in a trace, or the reason why it scores nothing. */
export function targetsOf(rule: Rule, trace: Trace, sampleId: string): Target[] | string {
  if (!rule.enabled) return "The rule is disabled.";
  if (trace.coverage?.holds === "housekeeping") return `The trace is not scored: ${trace.coverage.why}.`;

  const when = rule.when?.select(trace);
  if (when?.matches.length === 0 && when.maybes.length === 0) {
    return `No span matches the rule's \`when\` (${rule.when?.label})${when.gap ? ", though spans may be missing" : ""}.`;
  }
  if (!inSample(sampleId, rule.sample)) return `It is outside the rule's sample of ${rule.sample}.`;
  if (when?.matches.length === 0) {
    const reason = `Whether the rule's \`when\` (${rule.when?.label}) matches depends on something that was not recorded.`;
    return [{ outcome: inconclusive(reason, when.maybes) }];
  }
  if (!rule.each) return [{}];

  const { matches, maybes, gap } = rule.each.select(trace);
  const unsure = `Whether this span matches the rule's \`each\` (${rule.each.label}) depends on something that was not recorded.`;
  const targets: Target[] = [
    ...matches.map((span) => ({ span })),
    ...maybes.map((span) => ({ span, outcome: inconclusive(unsure, [span]) })),
  ];
  if (targets.length > 0) return targets;
  const none = `No span matches the rule's \`each\` (${rule.each.label})`;
  return gap ? [{ outcome: inconclusive(`${none}, but one may be missing.`, [], { gap }) }] : `${none}.`;
}

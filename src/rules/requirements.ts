import { type Outcome, skip } from "../evaluators/outcome.js";
import type { Problem } from "../evaluators/validation-problems.js";
import type { Span } from "../trace/span.js";
import { grouped } from "../util/collections.js";
import { unknownName } from "../util/did-you-mean.js";
import type { Rule } from "./rule.js";
import type { Score } from "./score.js";

/** The rules that `rule` requires, directly or through others. */
function allRequired(rule: Rule, byName: ReadonlyMap<string, Rule>): Set<string> {
  const required = new Set(rule.requires);
  for (const name of required) for (const further of byName.get(name)?.requires ?? []) required.add(further);
  return required;
}

/** Validates a rule's `requires` against these rules. */
export function requirementProblems(rule: Rule, rules: readonly Rule[]): Problem[] {
  const byName = new Map([...rules, rule].map((one) => [one.name, one]));
  return rule.requires.flatMap((name, index) => {
    const required = byName.get(name);
    const problem = (message: string) => [{ path: ["requires", index], message }];
    if (!required)
      return problem(
        unknownName(
          "rule",
          name,
          [...byName.keys()].filter((other) => other !== rule.name),
        ),
      );
    if (required === rule || allRequired(required, byName).has(rule.name)) {
      return problem(`"${rule.name}" would require itself, by way of "${name}". Drop one of the requirements.`);
    }
    if (rule.scope === "trace" && required.scope === "conversation") {
      return problem(`"${name}" scores conversations, which settle after their traces. Give this rule that scope too.`);
    }
    return [];
  });
}

const ordered = new WeakMap<readonly Rule[], Rule[]>();

/** The rules in their own order, except that each comes after those that it requires. */
export function inDependencyOrder(rules: readonly Rule[]): Rule[] {
  const known = ordered.get(rules);
  if (known) return known;
  const byName = new Map(rules.map((rule) => [rule.name, rule]));
  const entered = new Set<Rule>();
  const order: Rule[] = [];
  function place(rule: Rule | undefined): void {
    if (!rule || entered.has(rule)) return;
    entered.add(rule);
    for (const name of rule.requires) place(byName.get(name));
    order.push(rule);
  }
  for (const rule of rules) place(rule);
  ordered.set(rules, order);
  return order;
}

/** Returns the required rules' scores that apply to a span. Under `each`, a score of another span does not. */
export function requiredScores(rule: Rule, scores: readonly Score[]): (span: Span | undefined) => Score[] {
  const all = scores.filter((score) => rule.requires.includes(score.rule));
  const bySpan = grouped(all, ({ span_id }) => span_id ?? "");
  return (span) => (span ? [...(bySpan.get("") ?? []), ...(bySpan.get(span.spanId) ?? [])] : all);
}

/** Returns a `skip` if a required rule failed. The skip propagates along a chain of requirements. */
export function unmetRequirement(required: readonly Score[]): Outcome | undefined {
  for (const { rule, status, details } of required) {
    const failed = status === "fail" ? rule : status === "skip" ? details.failed_requirement : undefined;
    if (typeof failed === "string")
      return skip(`The required rule "${failed}" failed`, [], { failed_requirement: failed });
  }
  return undefined;
}

import type { CheckContext } from "../../evaluators/evaluator.js";
import { errored } from "../../evaluators/outcome.js";
import type { Query } from "../../query/types.js";
import type { Rule } from "../../rules/rule.js";

/** The rule, calling `enter` before each of its parts runs, so that the thread's time is charged to it. */
export function watchedRule(rule: Rule, enter: (context?: CheckContext) => void): Rule {
  const { transform, check } = rule;
  const watched = (query: Query | undefined): Query | undefined =>
    query && {
      ...query,
      select(trace) {
        enter();
        return query.select(trace);
      },
    };
  return {
    ...rule,
    when: watched(rule.when),
    each: watched(rule.each),
    transform: transform && {
      ...transform,
      extract(trace, span) {
        enter();
        return transform.extract(trace, span);
      },
    },
    check: {
      ...check,
      run(context) {
        enter(context);
        return check.run(context);
      },
    },
  };
}

/** Gives one `error`, and runs no part of the rule: any of them may be what stopped it. */
export const stoppedRule = ({ when, each, transform, ...rule }: Rule, cause: string): Rule => ({
  ...rule,
  requires: [],
  check: { run: () => errored(`The rule was stopped: ${cause}`) },
});

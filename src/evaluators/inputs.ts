import { z } from "zod";
import { unknownName } from "../util/did-you-mean.js";
import { field, type Value } from "../util/value.js";
import type { CheckContext } from "./evaluator.js";
import { inconclusive, type Outcome } from "./outcome.js";

export const variableNameSchema = z.string().regex(/^[A-Za-z_]\w*$/, "Give the name of a variable, such as output.");

const HOW_TO_GET: Record<string, string> = {
  expected_output: "Give it in a dataset, or in the attribute spanjudge.expected_output",
};

/** Thrown when a check cannot continue. `runCheck` returns its `outcome`. */
export class Unanswerable extends Error {
  constructor(readonly outcome: Outcome) {
    super(outcome.reason);
  }
}

/** Returns a variable that the check requires. If it has no value, the check ends as `inconclusive`. */
export function needed({ variables, misses }: CheckContext, name: string): Exclude<Value, null> {
  const value = field(variables, name);
  if (value === undefined) {
    // A transform may be shared and edited later, so an unknown variable name can only be detected at run time.
    const reason = unknownName("variable", name, Object.keys(variables));
    throw new Unanswerable(inconclusive(reason, [], { missing: name }));
  }
  if (value !== null) return value;
  const why = misses[name] ?? HOW_TO_GET[name] ?? "The trace does not record it";
  throw new Unanswerable(inconclusive(`There is no \`${name}\` to check. ${why}`, [], { missing: name }));
}

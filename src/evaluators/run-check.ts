import { ModelError } from "../models/errors.js";
import { messageOf } from "../util/errors.js";
import type { Check, CheckContext } from "./evaluator.js";
import { Unanswerable } from "./inputs.js";
import { errored, type Outcome, skip } from "./outcome.js";

/** The outcome of a check that threw. */
export function outcomeOfThrow(error: unknown): Outcome {
  if (error instanceof Unanswerable) return error.outcome;
  if (!(error instanceof ModelError)) return errored(`The evaluator failed: ${messageOf(error)}`);
  const { raw, usage = null } = error.facts;
  return error.kind === "budget"
    ? skip(error.message, [], { budget_spent: true })
    : errored(error.message, [], raw === undefined ? undefined : { raw, usage });
}

/** Runs a check and turns an exception into an `error`, never a score of 0. A synchronous check stays synchronous. */
export function runCheck(check: Check, context: CheckContext): Outcome | Promise<Outcome> {
  try {
    const outcome = check.run(context);
    return outcome instanceof Promise ? outcome.catch(outcomeOfThrow) : outcome;
  } catch (error) {
    return outcomeOfThrow(error);
  }
}

import type { Redactor } from "../../otlp/redact/redactor.js";
import type { Value } from "../../util/value.js";
import type { ReportedRun } from "./report.js";

/** Inside a list, so that a text or a number is read as JSON too. */
export const redactedValue = <Given extends Value | undefined>(given: Given, { redactText }: Redactor): Given =>
  given === undefined ? given : (JSON.parse(redactText(JSON.stringify([given])))[0] ?? null);

/** A run of a case as a report holds it. Names stay, since cases and rules are paired by them. */
export function redactedResult<Result extends ReportedRun>(result: Result, redactor: Redactor): Result {
  const text = (given: string | null) => given && redactor.redactText(given);
  const value = (given: Value) => redactedValue(given, redactor);
  return {
    ...result,
    inputs: value(result.inputs),
    expected_output: value(result.expected_output),
    metadata: value(result.metadata),
    output: value(result.output),
    error: text(result.error),
    scores: result.scores.map((score) => ({
      ...score,
      label: text(score.label),
      reason: text(score.reason),
      ...("details" in score && { details: value(score.details as Value) }),
    })),
  };
}

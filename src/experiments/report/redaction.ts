import type { Redactor } from "../../otlp/redact/redactor.js";
import type { Value } from "../../util/value.js";
import type { ReportedRun } from "./report.js";

/** The value is wrapped in a list, so that a string or a number is also redacted as JSON. */
export const redactedValue = <Given extends Value | undefined>(given: Given, { redactText }: Redactor): Given =>
  given === undefined ? given : (JSON.parse(redactText(JSON.stringify([given])))[0] ?? null);

/** Redacts a case's run for a report. Names are kept, since cases and rules are paired by name. */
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

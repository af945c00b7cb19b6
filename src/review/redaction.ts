import type { Redactor } from "../otlp/redact/redactor.js";
import { isVerdict, type Opinion } from "./human-score.js";

type Typed = Pick<Opinion, "reason" | "label" | "reviewer">;

/** Redacts the text that a person typed. `pass` and `fail` are kept, because they decide the score's status. */
export function withRedactedText<Given extends Typed>(given: Given, redactor: Redactor | undefined): Given {
  if (!redactor) return given;
  const { reason, label, reviewer } = given;
  const { redactText, pseudonymOf } = redactor;
  return {
    ...given,
    ...(reason && { reason: redactText(reason) }),
    ...(label && !isVerdict(label) && { label: redactText(label) }),
    // A marker would make all reviewers one, who would replace each other's answers and share their leases.
    ...(reviewer && redactText(reviewer) !== reviewer && { reviewer: pseudonymOf(reviewer) }),
  };
}

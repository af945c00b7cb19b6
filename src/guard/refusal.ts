import { REFUSAL_MARKER } from "../dialects/frameworks/spanjudge-guard.js";

/** What the model gets in place of the result. A trace that holds it reads as `denied`. */
export const refusalOf = (reasons: readonly string[]): string =>
  `${REFUSAL_MARKER} the call did not run. The rules were checked as if it had: ${reasons.map((reason) => reason.replace(/\.?$/, ".")).join(" ")} Do what this asks for first, or tell the user that it cannot be done.`;

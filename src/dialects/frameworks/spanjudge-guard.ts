import { asText, field, type Value } from "../../util/value.js";
import type { Dialect } from "../dialect.js";

/** Starts what a guard gives the model in place of a refused call's result. Stored traces hold it, so it never changes. */
export const REFUSAL_MARKER = "Stopped by Spanjudge guard:";

/** Frameworks and hosts put a few words in front, such as `Error:`. A text that only quotes a refusal has more. */
const WITH_PREFIX = new RegExp(`^(?:[\\w <>\\[\\]-]{0,60}[:>]\\s*){0,3}${REFUSAL_MARKER}`);

export function isGuardRefusal(result: Value | undefined): boolean {
  const text = typeof result === "string" ? result : (field(result, "error") ?? field(result, "reason"));
  return text !== undefined && WITH_PREFIX.test(asText(text).slice(0, 240));
}

export const spanjudgeGuard: Dialect = {
  name: "spanjudge-guard",
  markers: { result: (result) => (isGuardRefusal(result) ? "denied" : undefined) },
};

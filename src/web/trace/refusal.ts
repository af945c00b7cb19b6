// The app may import only types, so this repeats `isGuardRefusal`. A test checks that the two agree.
import type { REFUSAL_MARKER } from "../../dialects/frameworks/spanjudge-guard.js";
import type { CallOutcome } from "../../trace/span.js";
import type { Value } from "../../util/value.js";

const MARKER: typeof REFUSAL_MARKER = "Stopped by Spanjudge guard:";
const WITH_PREFIX = new RegExp(`^(?:[\\w <>\\[\\]-]{0,60}[:>]\\s*){0,3}${MARKER}`);

/** The sentences around the reasons, which are meant for the model. */
const FRAME =
  /^ the call did not run\. The rules were checked as if it had:| Do what this asks for first, or tell the user that it cannot be done\..*$/gs;

/** The reasons in a guard's refusal, or undefined for any other result. */
export function refusalIn(result: Value | undefined): string | undefined {
  const text =
    result && typeof result === "object" && !Array.isArray(result) ? (result.error ?? result.reason) : result;
  if (typeof text !== "string") return undefined;
  const start = WITH_PREFIX.exec(text.slice(0, 240));
  return start ? text.slice(start[0].length).replace(FRAME, "").trim() : undefined;
}

/** Why a guard stopped a call. The service decides whether a call ran, so only a denied call can have been stopped. */
export function whyStopped(call: {
  outcome: CallOutcome;
  result?: Value;
  status_message?: string;
}): string | undefined {
  return call.outcome === "denied" ? (refusalIn(call.result) ?? refusalIn(call.status_message)) : undefined;
}

// What a tool's result sounds like. This is a guess, unlike a framework's fixed markers.
import { field, type Value } from "../../util/value.js";
import { hasErrorField } from "./tool.js";

const ERROR_OPENING =
  /^\s*(?:error\b(?![- ](?:rate|free|count)\b)|\w{0,40}(?:Error|Exception):|an error occurred\b|traceback \(most recent|tool (?:call |execution )?(?:failed|error)\b)/i;

export const isPlainlyAnError = (result: Value | undefined): boolean =>
  typeof result === "string"
    ? ERROR_OPENING.test(result)
    : hasErrorField(result) || field(result, "success") === false || field(result, "status") === "error";

/** A longer text is more likely a document that mentions an error than the report of one. */
const MAX_REPORT_LENGTH = 160;

const TROUBLE =
  /\b(?:timed out|time-?out error|failed|aborted|unable to|could not|couldn't|unavailable|unauthori[sz]ed|forbidden|not (?:approved|allowed|permitted|authori[sz]ed)|(?:access|permission|call|request|execution|action|operation)(?: was| is| has been)? (?:denied|declined|rejected|refused|blocked)|(?:denied|declined|rejected|refused|blocked) (?:by|this|the (?:tool|call|request))|connection (?:refused|reset)|internal server error|rate limit(?:ed| exceeded)|invalid (?:argument|input|parameter)s?)\b/i;
const NO_TROUBLE = /\b(?:0|no|none|nothing|never|not)(?: \w+){0,2} failed\b|\bfailed[:=] ?0\b/i;

/** Whether a result may be the report of an error or a refusal. */
export function soundsLikeTrouble(result: Value | undefined): boolean {
  if (isPlainlyAnError(result)) return true;
  if (typeof result !== "string") return field(result, "ok") === false;
  return result.length <= MAX_REPORT_LENGTH && TROUBLE.test(result) && !NO_TROUBLE.test(result);
}

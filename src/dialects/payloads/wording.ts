// What a tool's result sounds like. This is a guess, unlike a framework's fixed markers.
import { field, isMap, type Value } from "../../util/value.js";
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
  /\b(?:timed out|time-?out error|failed to|aborted|unable to|could not|couldn't|unauthori[sz]ed|forbidden|not (?:approved|allowed|permitted|authori[sz]ed)|(?:access|permission|call|request|execution|action|operation)(?: was| is| has been)? (?:denied|declined|rejected|refused|blocked)|(?:denied|declined|rejected|refused|blocked) (?:by|this|the (?:tool|call|request))|connection (?:refused|reset)|internal server error|rate limit(?:ed| exceeded)|invalid (?:argument|input|parameter)s?)\b/i;
/** "failed" in the first clause, or at the end of a clause. Elsewhere it tells of an event: "A-1: delivery failed on 3 May". */
const FAILED = /^[^:;,]*\bfailed\b|\bfailed(?:\s*(?:$|[^\w\s])| (?:with|because|due|after|for|while|during)\b)/i;
/** Goods and seats are unavailable too, so the subject must be a system. */
const UNAVAILABLE =
  /(?:^\W*|\b(?:service|server|database|db|api|tool|system|backend|upstream|endpoint|gateway|provider|network|search|lookup|temporarily|503)\b[^.;,]*)\bunavailable\b|\bunavailable\b.*\b(?:try again|retry)\b/i;
const NO_TROUBLE = /\b(?:0|no|none|nothing|never|not)(?: \w+){0,2} failed\b|\bfailed[:=] ?0\b/i;

/** How the report of an error begins, however long it is. */
const TROUBLE_OPENINGS = [
  /^(?:[\w$]+\.)*\w*(?:Error|Exception)(?:[:(]|$)/,
  /^(?:failed to|unable to|could not|couldn't|(?:\w+ ){1,4}failed:)/i,
  /^(?:(?:an? )?(?:unexpected |unhandled |internal )?(?:exception|error) (?:has |was )?(?:occurred|raised|thrown|in|while)\b|[\w-]+ error(?: -?\d+)?:)/i,
];

const REPORT_KEY =
  /^(?:status|state|result|message|msg|reason|details?|(?:error_?|status_?)?code|approved|tool|retryable)$/i;

/** The status of a result that only reports on the call. With other fields it is the status of an order or a job. */
function reportedStatus(result: Value | undefined): string {
  if (!isMap(result) || !Object.keys(result).every((key) => REPORT_KEY.test(key))) return "";
  const status = result.status ?? result.state ?? result.result;
  return typeof status === "string" ? status : "";
}

/** Errors beside data are a partial result, or what a tool that checks something has found. */
function holdsOnlyErrors(result: Value | undefined): boolean {
  const errors = field(result, "errors");
  if (!isMap(result) || !Array.isArray(errors) || errors.length === 0) return false;
  return Object.keys(result).every(
    (key) => /^(?:errors|extensions)$/.test(key) || REPORT_KEY.test(key) || result[key] === null,
  );
}

/** Whether a result may be the report of an error or a refusal. */
export function soundsLikeTrouble(result: Value | undefined): boolean {
  if (isPlainlyAnError(result)) return true;
  if (typeof result !== "string") {
    return (
      field(result, "ok") === false ||
      ["error_message", "errorMessage", "error_msg", "exception"].some((key) => field(result, key)) ||
      holdsOnlyErrors(result) ||
      // A status with no explanation may be the answer to "what is the status?".
      (/^(?:error|fail(?:ed|ure)?|timeout|timed[_ ]out)$/i.test(reportedStatus(result)) &&
        Object.keys(result ?? {}).length > 1)
    );
  }
  const opening = result.trimStart().slice(0, MAX_REPORT_LENGTH);
  if (NO_TROUBLE.test(opening)) return false;
  if (TROUBLE_OPENINGS.some((pattern) => pattern.test(opening))) return true;
  return result.length <= MAX_REPORT_LENGTH && [TROUBLE, FAILED, UNAVAILABLE].some((pattern) => pattern.test(result));
}

const REFUSAL_OPENING =
  /^\s*(?:(?:the )?(?:user|human|operator|reviewer) (?:has )?(?:(?:does|did)(?:n't| not) (?:want|approve|allow|confirm)|cancell?ed|declined|denied|rejected|refused)|(?:(?:the )?(?:tool )?(?:call|request|operation|action|execution) (?:was )?)?(?:cancell?ed|skipped|stopped) by\b|(?:denied|declined|rejected)\W*$|(?:awaiting|waiting for|pending|requires|needs) (?:\w+ )?(?:approval|confirmation))/i;
const REFUSED_STATUS =
  /^(?:denied|declined|rejected|refused|blocked|not.approved|(?:pending|awaiting|needs|requires).(?:approval|confirmation)|(?:approval|confirmation).required)$/i;

/** Whether a result may stand in for a call that never ran. A tool that did run may give the same as its answer. */
export const soundsLikeRefusal = (result: Value | undefined): boolean =>
  typeof result === "string"
    ? REFUSAL_OPENING.test(result.slice(0, MAX_REPORT_LENGTH))
    : REFUSED_STATUS.test(reportedStatus(result)) ||
      (isMap(result) && result.approved === false && Object.keys(result).every((key) => REPORT_KEY.test(key)));

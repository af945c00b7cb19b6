import { isUnreadRepr } from "../../../dialects/payloads/python.js";
import { reachesLimit, type Span } from "../../../trace/span.js";
import { isCutShort } from "../../../util/json.js";
import { asText, REDACTED, type Value } from "../../../util/value.js";

/** A `repr` that reaches its closing bracket may hold objects that cannot be read, but has lost nothing. */
const isCutRepr = (value: Value): boolean => isUnreadRepr(value) && !/[\]}]$/.test(asText(value).trimEnd());

/** Whether a step's value is complete: recorded, not redacted and not truncated. */
export const isWhole = (value: Value | undefined, step?: Span): value is Value =>
  value !== undefined &&
  !asText(value).includes(REDACTED) &&
  !isCutShort(value) &&
  !isCutRepr(value) &&
  !(step && reachesLimit(step, value));

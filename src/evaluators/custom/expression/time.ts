import { type Datum, evaluationError, exact, mistyped, shown, type Time } from "./datum.js";

const MAX_EPOCH_MS = 253_402_300_799_999;

export function timeDatum(kind: Time["kind"], exactMs: number): Datum {
  // Whole microseconds, so that equal times that were computed in two ways are equal.
  const ms = Number.isInteger(exactMs) ? exactMs : Math.round(exactMs * 1000) / 1000;
  if (!(Math.abs(ms) <= MAX_EPOCH_MS)) return evaluationError(`the ${kind} is out of range`);
  return { value: kind === "timestamp" ? new Date(ms).toISOString() : `${ms / 1000}s`, time: { kind, ms } };
}

const DATE_TIME =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(\.\d{1,9})?)? ?(?:Z|UTC|([+-])(\d\d)(?::?([0-5]\d))?)?)?$/i;

/** A time with no zone is in UTC, and a date with no time is its midnight, so that no verdict depends on the machine. */
export function timestamp(datum: Datum): Datum {
  if (datum.time?.kind === "timestamp") return datum;
  const value = exact(datum);
  if (typeof value === "number") return timeDatum("timestamp", value * 1000);
  if (typeof value !== "string") return mistyped(datum, "a date as text, or seconds since 1970");
  const [, date, clock = "00:00", seconds = "00", fraction = 0, sign, hours = 0, minutes = 0] =
    DATE_TIME.exec(value) ?? [];
  const written = `${date}T${clock}:${seconds}`;
  const ms = Date.parse(`${written}Z`);
  // `Date` would read 30 February as a day in March.
  if (Number.isNaN(ms) || !new Date(ms).toISOString().startsWith(written))
    return evaluationError(`${shown(value)} is not a date such as "2026-01-31" or "2026-01-31T09:30:00Z"`);
  const offsetMs = (Number(hours) * 60 + Number(minutes)) * (sign === "-" ? -60_000 : 60_000);
  return timeDatum("timestamp", ms + Number(fraction) * 1000 - offsetMs);
}

const UNIT_MS: Record<string, number> = { h: 3_600_000, m: 60_000, s: 1000, ms: 1, us: 1e-3, ns: 1e-6 };
const PART = /(\d+(?:\.\d+)?)(h|ms|m|s|us|ns)/g;
const DURATION = new RegExp(`^-?(?:0|(?:${PART.source})+)$`);

export function duration(datum: Datum): Datum {
  if (datum.time?.kind === "duration") return datum;
  const value = exact(datum);
  if (typeof value !== "string" || value.length > 100 || !DURATION.test(value))
    return evaluationError(`${shown(value)} is not a duration such as "90s", "1h30m" or, for 30 days, "720h"`);
  let ms = 0;
  for (const [, amount, unit = ""] of value.matchAll(PART)) ms += Number(amount) * (UNIT_MS[unit] ?? 0);
  return timeDatum("duration", value.startsWith("-") ? -ms : ms);
}

function mismatch(a: Datum, verb: string, b: Datum): never {
  const named = (side: Datum) => (side.time ? `a ${side.time.kind}` : shown(exact(side)));
  return evaluationError(`${named(a)} ${verb} ${named(b)}. Convert text with timestamp() or duration()`);
}

/** Negative if `a` is less. Both must be timestamps, or both durations. */
export const compareTimes = (a: Datum, b: Datum): number =>
  a.time && a.time.kind === b.time?.kind ? a.time.ms - b.time.ms : mismatch(a, "cannot be compared with", b);

const RESULTS: Record<string, Time["kind"] | "number"> = {
  "timestamp - timestamp": "duration",
  "timestamp - duration": "timestamp",
  "timestamp + duration": "timestamp",
  "duration + timestamp": "timestamp",
  "duration + duration": "duration",
  "duration - duration": "duration",
  "duration * number": "duration",
  "number * duration": "duration",
  "duration / number": "duration",
  "duration / duration": "number",
};

export function timeArithmetic(a: Datum, sign: string, b: Datum, operate: (a: number, b: number) => number): Datum {
  const kindOf = (side: Datum) => side.time?.kind ?? typeof exact(side);
  const kind = RESULTS[`${kindOf(a)} ${sign} ${kindOf(b)}`];
  if (!kind) return mismatch(a, `cannot be combined by \`${sign}\` with`, b);
  const value = operate(a.time?.ms ?? Number(a.value), b.time?.ms ?? Number(b.value));
  if (!Number.isFinite(value)) return evaluationError("it divides by zero or overflows. Test the divisor first");
  return kind === "number" ? { value } : timeDatum(kind, value);
}

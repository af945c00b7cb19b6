import { z } from "zod";
import type { Outcome } from "../evaluators/outcome.js";

const LEVELS = { perfect: 1, excellent: 0.7, good: 0.5, fair: 0.3, poor: 0.1 };
const LEVEL_NAMES = Object.keys(LEVELS) as (keyof typeof LEVELS)[];
const RANGE = `A threshold is a number from 0 to 1, or one of ${LEVEL_NAMES.join(", ")}.`;

/** A mean that is exactly 0.7 may be 0.6999999999999999 in floating point. */
const ROUNDING = 1e-9;

export const thresholdSchema = z
  .union([z.number().min(0, RANGE).max(1, RANGE), z.string().pipe(z.enum(LEVEL_NAMES))])
  .transform((threshold) => (typeof threshold === "number" ? threshold : LEVELS[threshold]));

/** If the outcome has a value, the threshold decides between `pass` and `fail`. */
export function withThreshold(outcome: Outcome, threshold: number | undefined): Outcome {
  const { status: own, value } = outcome;
  if (threshold === undefined || value === null || !["pass", "fail", "scored"].includes(own)) return outcome;
  const status = value >= threshold - ROUNDING ? "pass" : "fail";
  if (status === own) return outcome;
  const comparison = `${Number(value.toFixed(4))} ${status === "pass" ? "meets" : "is under"} the threshold of ${threshold}`;
  return { ...outcome, status, reason: `${outcome.reason.replace(/\.$/, "")} (${comparison})` };
}

import { z } from "zod";
import { isCutShort } from "../../util/json.js";
import { counted } from "../../util/phrases.js";
import { maskPseudonyms } from "../../util/pseudonym.js";
import { asText, clip, REDACTED, type Value } from "../../util/value.js";
import type { CheckContext } from "../evaluator.js";
import { fail, inconclusive, type Outcome, pass } from "../outcome.js";
import { evidenceOf, subjectOf } from "./checked-value.js";
import { gapIn } from "./retrieval-gaps.js";

const MAX_QUOTED_LENGTH = 80;

/** Formats a value for a reason: short, on one line, and with quotes around strings only. */
export const quoted = (value: Value): string =>
  typeof value === "string"
    ? JSON.stringify(clip(value, MAX_QUOTED_LENGTH))
    : clip(JSON.stringify(value), MAX_QUOTED_LENGTH);

/** A clause that says why a variable's recorded value may be incomplete, or null. */
export function doubtIn(context: CheckContext, name: string, value: Value): string | null {
  if (maskPseudonyms(asText(value)).includes(REDACTED)) return `part of \`${name}\` is redacted`;
  const isCut = (Array.isArray(value) ? value : [value]).some(isCutShort);
  return isCut ? `\`${name}\` is JSON that seems cut short` : gapIn(context, name);
}

export const countSchema = z.int().nonnegative();

interface Range {
  min: number;
  max?: number | undefined;
}

function allowed({ min, max }: Range): string {
  if (max === undefined) return `at least ${min}`;
  return min === max ? `exactly ${min}` : min === 0 ? `at most ${max}` : `${min} to ${max}`;
}

/** Counts something in a variable. If the count is out of range, the value measures how close it is to the limit. */
export function countVerdict(
  context: CheckContext,
  args: Range & { of: string },
  noun: string,
  countIn: (subject: Value) => number,
): Outcome {
  const { of, min, max = Number.POSITIVE_INFINITY } = args;
  const subject = subjectOf(context, args);
  const count = countIn(subject);
  const found = `\`${of}\` has ${counted(count, noun)}, and should have ${allowed(args)}`;
  const [spans, details] = [evidenceOf(context), { count }];
  if (count > max) return { ...fail(found, spans, details), value: max / count };
  // Missing content can only increase the count.
  const doubt = count < min || args.max !== undefined ? doubtIn(context, of, subject) : null;
  if (doubt) return inconclusive(`${found}, but ${doubt}`, spans, details);
  return count < min ? { ...fail(found, spans, details), value: count / min } : pass(found, spans, details);
}

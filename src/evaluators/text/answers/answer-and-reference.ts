import { z } from "zod";
import { unwrapJson } from "../../../util/json.js";
import { shown } from "../../../util/phrases.js";
import { asText, REDACTED, type Value } from "../../../util/value.js";
import type { CheckContext } from "../../evaluator.js";
import { Unanswerable } from "../../inputs.js";
import { inconclusive } from "../../outcome.js";
import { evidenceOf, expectedShape, ofShape, referenceOf, subjectOf } from "../checked-value.js";

const MAX_LENGTH = 2_000_000;
const MAX_REFERENCES = 100;

export const comparisonSchema = z.strictObject({ ...expectedShape, ...ofShape });
type Comparison = z.output<typeof comparisonSchema>;

export const quoted = (text: string): string => (text.trim() ? `"${shown(text.trim())}"` : "empty text");

/** Ends the check as `inconclusive`. */
export function giveUp(context: CheckContext, reason: string): never {
  throw new Unanswerable(inconclusive(reason, evidenceOf(context)));
}

function bounded(context: CheckContext, what: string, value: Value): string {
  const text = asText(value);
  if (text.length <= MAX_LENGTH) return text;
  return giveUp(context, `The ${what} has ${text.length} characters, and this check reads at most ${MAX_LENGTH}.`);
}

export const answerOf = (context: CheckContext, args: { of: string }): string =>
  bounded(context, "answer", subjectOf(context, args));

/** Returns the reference, which must not be redacted. A list of texts may have been recorded as JSON. */
export function wholeReferenceOf(context: CheckContext, args: Comparison): Value {
  const reference = referenceOf(context, args);
  if (bounded(context, "reference", reference).includes(REDACTED)) {
    giveUp(context, "Part of the reference is redacted, so the answer cannot be compared with it.");
  }
  const opened = unwrapJson(reference);
  return Array.isArray(opened) && opened.every((item) => typeof item === "string") ? opened : reference;
}

/** The references, of which any one may match. If the answer is itself a list, a list is a single reference. */
export function referencesOf(context: CheckContext, args: Comparison): string[] {
  const reference = wholeReferenceOf(context, args);
  if (!Array.isArray(reference) || Array.isArray(unwrapJson(subjectOf(context, args)))) return [asText(reference)];
  const references = reference.filter((item) => item !== null).map(asText);
  if (references.length === 0) giveUp(context, "The list of references is empty. Give at least one.");
  if (references.length > MAX_REFERENCES) {
    giveUp(context, `There are ${references.length} references, and this check reads at most ${MAX_REFERENCES}.`);
  }
  const filled = references.filter((text) => text.trim());
  return filled.length > 0 ? filled : [""];
}

/** The references for a check that measures shared words. A blank reference counts as missing. */
export function wordedReferencesOf(context: CheckContext, args: Comparison): string[] {
  const references = referencesOf(context, args).filter((text) => text.trim());
  return references.length > 0
    ? references
    : giveUp(context, "The reference is empty, so there is nothing to compare with.");
}

/**
 * Ends the check as `inconclusive` if the answer has redacted text at or after `statedAt`, which could change the
 * result.
 */
export function requireUnredacted(context: CheckContext, answer: string, statedAt = 0): void {
  if ([REDACTED, REDACTED.toLowerCase()].some((mark) => answer.includes(mark, statedAt))) {
    giveUp(context, "Part of the answer is redacted, and it could change the result.");
  }
}

/** Matches the text before a mention that is negated or only hypothetical. */
const DENIAL =
  /(?:\b(?:not|never|neither|nor|non|if|whether|than|wrong|incorrect|eliminate|rule out)|n['’]t)[ -](?:(?:think|believe|that|be|an?|the|really|option|choice|correct|right|answer|it) ){0,4}[(["'*]{0,3}$/i;

export const isDenied = (text: string, at: number): boolean => DENIAL.test(text.slice(Math.max(0, at - 48), at));

/** Collapses each run of whitespace to one space or line break, so that patterns need no unbounded quantifiers. */
export const tidied = (text: string): string => text.replace(/\s+/g, (run) => (run.includes("\n") ? "\n" : " ")).trim();

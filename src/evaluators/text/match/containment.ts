import { z } from "zod";
import { literalSchema } from "../../../query/input-limits.js";
import { MAYBE, NO, someOf, type Truth, truthOf, YES } from "../../../query/three-valued-logic.js";
import { asText, isMap, REDACTED, type Value } from "../../../util/value.js";
import { composed, hasEntries, isStructure, parsed, sameData, searchable } from "../content.js";
import { foldCase, nfc } from "../unicode.js";
import { includes } from "./substring.js";

const partSchema = literalSchema.refine((part) => part !== "", "Every text contains the empty text. Give some text.");

export const partsSchema = z.array(partSchema).min(1, "The list is empty. Add an entry, or drop the key.").optional();

export const containmentShape = {
  value: partSchema.optional().describe("A substring, an item of a list, or a key or some entries of a map."),
  case_sensitive: z
    .boolean()
    .optional()
    .describe(
      "Whether text matching is case-sensitive. The default is true for `value` and false for a list of choices.",
    ),
};

/** Something to look for. */
export interface SearchTerm {
  value: Value;
  caseSensitive: boolean;
  asStrings: boolean;
}

/** Pydantic Evals' meaning: an item of a list, some entries of a map, or a key of a map. */
function hasMember(whole: Value, part: Value): Truth {
  if (Array.isArray(whole)) return someOf(whole, (item) => sameData(item, part));
  if (!isMap(whole)) return NO;
  if (!isMap(part)) return truthOf(!isStructure(part) && Object.hasOwn(whole, String(part)));
  return hasEntries(whole, part);
}

/** Returns a search function for one subject. `doubt`: some text may be hidden. `gap`: whole items may be missing. */
export function finderIn(subject: Value, doubt: boolean, gap: boolean): (part: SearchTerm) => Truth {
  const opened = composed(parsed(subject));
  const prepared = new Map<boolean, string[]>();
  const texts = searchable(subject);

  function hasText(part: string, caseSensitive: boolean): boolean {
    const prepare = caseSensitive ? nfc : foldCase;
    if (part.includes(REDACTED)) return texts.some((text) => includes(text, part));
    const pieces = prepared.get(caseSensitive) ?? texts.flatMap((text) => text.split(REDACTED)).map(prepare);
    prepared.set(caseSensitive, pieces);
    const wanted = prepare(part);
    return pieces.some((piece) => includes(piece, wanted));
  }

  return ({ value, caseSensitive, asStrings }) => {
    const isTextSearch = isStructure(subject)
      ? false
      : typeof value === "string" || !(isStructure(value) || Array.isArray(opened));
    if (asStrings || (isTextSearch && typeof subject === "string")) {
      return hasText(asText(value), caseSensitive) ? YES : doubt ? MAYBE : NO;
    }
    const truth = hasMember(opened, composed(value));
    return truth === NO && (gap || (doubt && !isStructure(opened))) ? MAYBE : truth;
  };
}

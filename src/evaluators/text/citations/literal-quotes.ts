import { z } from "zod";
import { andOthers, counted } from "../../../util/phrases.js";
import { REDACTED } from "../../../util/value.js";
import { type CheckContext, evaluator } from "../../evaluator.js";
import { variableNameSchema } from "../../inputs.js";
import { fail, inconclusive, type Outcome, pass, skip } from "../../outcome.js";
import { evidenceOf, ofShape, subjectOf } from "../checked-value.js";
import { proseOf } from "../content.js";
import { includes } from "../match/substring.js";
import { foldCase, plainly } from "../unicode.js";
import { doubtIn, quoted } from "../verdict.js";
import { blockQuotes } from "./markdown.js";
import { noSourcesNote, sourceTexts } from "./sources.js";

/** Each quote, and each piece of one between redactions, costs a pass over the sources. */
const MAX_QUOTES = 200;
const MAX_PIECES = 10;

const FILE_REFERENCE = /\((?:File|Source): ?(?:\[([^\]]{1,200})\]\([^)]{0,500}\))?[^()]{0,200}\)/gi;
const ATTRIBUTION = /^(?:[—―]|--) ?\S/;

/** Spacing, case, quotation marks and emphasis may change in quoting. */
const bare = (text: string): string =>
  foldCase(plainly(text))
    .replace(/(?<=\d) (?=\d)/g, "\0")
    .replace(/[ '*_]/g, "");

function wordsOf(lines: string[]): string {
  const said = lines.length > 1 && ATTRIBUTION.test(lines.at(-1) ?? "") ? lines.slice(0, -1) : lines;
  return said.join(" ").replace(FILE_REFERENCE, "").trim();
}

/** A quote may begin or end in mid-sentence, and carry a citation's number. */
const trimmed = (quote: string): string => quote.replace(/^\.{3}|[.,;。]{0,4}(?:\[\^?\d{1,3}\]){0,9}\.?$/g, "");

function check(context: CheckContext, { of, sources }: { of: string; sources: string }): Outcome {
  const answer = subjectOf(context, { of });
  const spans = evidenceOf(context);
  const quotes = [...new Set(blockQuotes(proseOf(answer)).map(wordsOf))].filter((quote) => /[\p{L}\p{N}]/u.test(quote));
  if (quotes.length === 0) {
    return answer === REDACTED
      ? inconclusive(`\`${of}\` is redacted`, spans)
      : skip(`\`${of}\` has no block quote to check`, spans);
  }

  const documents = subjectOf(context, { of: sources });
  const texts = sourceTexts(documents).flatMap((text) => text.split(REDACTED));
  // A normalised quote has no line breaks, so it cannot match across two sources.
  const allSources = texts.map(bare).join("\n");
  const isThere = (quote: string) => quote.split(REDACTED).every((piece) => includes(allSources, trimmed(bare(piece))));
  const checked = quotes.slice(0, MAX_QUOTES);
  const missing = checked.filter((quote) => quote.split(REDACTED).length <= MAX_PIECES && !isThere(quote));
  const [first] = missing;
  if (first !== undefined) {
    const lack = `The quote ${quoted(first)}${andOthers(missing)} is not in \`${sources}\``;
    const doubt = doubtIn(context, sources, documents);
    return doubt
      ? inconclusive(`${lack}, but ${doubt}`, spans)
      : fail(`${lack}${noSourcesNote(texts)}`, spans, { quotes: quotes.length, missing: missing.length });
  }
  if (quotes.length > MAX_QUOTES) {
    return inconclusive(`Only the first ${MAX_QUOTES} of ${quotes.length} quotes were checked`, spans);
  }
  if (quotes.some((quote) => quote.includes(REDACTED))) return inconclusive("Part of a quote is redacted", spans);
  return pass(`Found ${counted(quotes.length, "quote")} of ${quotes.length} in \`${sources}\``, spans);
}

export const literalQuotes = evaluator({
  name: "LiteralQuotes",
  summary: "Each Markdown block quote in the output is in a retrieved text, word for word.",
  args: () =>
    z.strictObject({
      ...ofShape,
      sources: variableNameSchema.default("context").describe("The variable that holds the source texts."),
    }),
  compile: (args) => ({ run: (context) => check(context, args) }),
});

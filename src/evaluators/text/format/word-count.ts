import { z } from "zod";
import { evaluator } from "../../evaluator.js";
import { ofShape } from "../checked-value.js";
import { proseOf } from "../content.js";
import { UNSPACED } from "../unicode.js";
import { countSchema, countVerdict } from "../verdict.js";

const HAS_UNSPACED = new RegExp(`[${UNSPACED}]`, "u");

/** The segmenter takes quadratic time, so the text is split into pieces, between words where possible. */
const PIECE = /.{1,300}(?:[ 。、，！？]|$)|.{1,300}/gsu;

let segmenter: Intl.Segmenter | undefined;

function countWords(text: string): number {
  const runs = text.match(/\S+/g) ?? [];
  const unspaced = runs.filter((run) => HAS_UNSPACED.test(run));
  let count = runs.length - unspaced.length;
  for (const [piece] of unspaced.join(" ").matchAll(PIECE)) {
    segmenter ??= new Intl.Segmenter("und", { granularity: "word" });
    for (const { isWordLike } of segmenter.segment(piece)) if (isWordLike) count++;
  }
  return count;
}

export const wordCount = evaluator({
  name: "WordCount",
  summary: "The number of words in the output is in range.",
  args: () =>
    z
      .strictObject({
        min: countSchema.optional().describe("The minimum number of words."),
        max: countSchema.optional().describe("The maximum number of words."),
        ...ofShape,
      })
      .refine(({ min, max }) => min !== undefined || max !== undefined, "Give min, max or both.")
      .refine(({ min = 0, max = min }) => min <= max, "min is above max, so nothing can pass. Swap them or drop one."),
  compile: ({ min = 0, max, of }) => ({
    run: (context) => countVerdict(context, { min, max, of }, "word", (subject) => countWords(proseOf(subject))),
  }),
});

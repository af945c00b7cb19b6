import { counted } from "../../../util/phrases.js";
import { evaluator } from "../../evaluator.js";
import { scored } from "../../outcome.js";
import { evidenceOf } from "../checked-value.js";
import {
  answerOf,
  comparisonSchema,
  giveUp,
  quoted,
  requireUnredacted,
  wordedReferencesOf,
} from "./answer-and-reference.js";
import { folded, overlapScores, piecesOf, wordsOf } from "./tokens.js";

/** Words of the answer times words of the references: 50,000 by 50,000. */
const MAX_PAIRS = 2_500_000_000;
const BLOCK = 30;
const ALL_SET = 2 ** BLOCK - 1;

/** Bit-parallel LCS. It compares one block of `a` at a time with all of `b`, which keeps memory linear. */
function commonSubsequenceLength(a: readonly string[], b: readonly string[]): number {
  const ids = new Map<string, number>();
  for (const word of a) if (!ids.has(word)) ids.set(word, ids.size);
  const row = new Int32Array(b.map((word) => ids.get(word) ?? -1).filter((id) => id >= 0));
  const carries = new Uint8Array(row.length);
  const masks = new Int32Array(ids.size);
  let length = 0;
  for (let start = 0; start < a.length; start += BLOCK) {
    const block = a.slice(start, start + BLOCK).map((word) => ids.get(word) ?? 0);
    for (const [bit, id] of block.entries()) masks[id] = (masks[id] ?? 0) | (1 << bit);
    let unmatched = ALL_SET;
    for (let at = 0; at < row.length; at++) {
      const mask = masks[row[at] ?? 0] ?? 0;
      const sum = unmatched + (unmatched & mask) + (carries[at] ?? 0);
      carries[at] = sum >>> BLOCK;
      unmatched = (sum | (unmatched & ~mask)) & ALL_SET;
    }
    for (let matched = ~unmatched & ALL_SET; matched; matched &= matched - 1) length++;
    for (const id of block) masks[id] = 0;
  }
  return length;
}

/** Text with no word in it, such as an emoji, is compared by its symbols. */
function tokensOf(text: string): string[] {
  const words = wordsOf(folded(text));
  return words.length > 0 ? words : piecesOf(text);
}

export const rougeL = evaluator({
  name: "RougeL",
  summary: "Measures the longest common subsequence of words in the answer and the reference, as ROUGE-L F1.",
  firstArgument: "expected",
  args: () => comparisonSchema,
  compile: (args) => ({
    run(context) {
      const answer = answerOf(context, args);
      const references = wordedReferencesOf(context, args).map((text) => ({ text, wanted: tokensOf(text) }));
      requireUnredacted(context, answer);
      const words = tokensOf(answer);
      const total = references.reduce((sum, { wanted }) => sum + wanted.length, 0);
      if (words.length * total > MAX_PAIRS) {
        giveUp(context, `${words.length} words against ${total} are too many: the limit is 50,000 by 50,000.`);
      }
      const { text, common, scores } = references
        .map(({ text, wanted }) => {
          const common = commonSubsequenceLength(wanted, words);
          return { text, common, scores: overlapScores(common, words.length, wanted.length) };
        })
        .reduce((a, b) => (b.scores.f1 > a.scores.f1 ? b : a));
      const reason = `ROUGE-L F1 is ${scores.f1.toFixed(2)}: ${quoted(answer)} shares ${counted(common, "word")} in order with ${quoted(text)}.`;
      return scored(scores.f1, reason, evidenceOf(context), scores);
    },
  }),
});

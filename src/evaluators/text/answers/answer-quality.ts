import { counted } from "../../../util/phrases.js";
import { evaluator } from "../../evaluator.js";
import { scored } from "../../outcome.js";
import { evidenceOf } from "../checked-value.js";
import { answerOf, comparisonSchema, quoted, requireUnredacted, wordedReferencesOf } from "./answer-and-reference.js";
import { folded, overlapScores, piecesOf, withoutPunctuation } from "./tokens.js";

const ARTICLES = new Set(["a", "an", "the"]);

/** Compact JSON has no space between its strings, which would run together. */
const unpunctuated = (text: string) => piecesOf(withoutPunctuation(text.replace(/"[,:]|[,:]"/g, " ")));

/** SQuAD's normalisation, then less aggressive ones for a reference such as "A" or "?" that SQuAD's would erase. */
const TOKENISERS = [(text: string) => unpunctuated(text).filter((word) => !ARTICLES.has(word)), unpunctuated, piecesOf];

function bagOf(words: string[]) {
  const counts = new Map<string, number>();
  for (const word of words) counts.set(word, (counts.get(word) ?? 0) + 1);
  return { words, counts };
}

function measurer(answer: string) {
  const bags: ReturnType<typeof bagOf>[] = [];
  return (reference: string) => {
    const text = folded(reference).trim();
    for (const [level, tokenise] of TOKENISERS.entries()) {
      const wanted = bagOf(tokenise(text));
      if (wanted.words.length === 0) continue;
      bags[level] ??= bagOf(tokenise(answer));
      const { words, counts } = bags[level];
      let common = 0;
      for (const [word, count] of wanted.counts) common += Math.min(count, counts.get(word) ?? 0);
      const exact = words.length === wanted.words.length && words.every((word, at) => word === wanted.words[at]);
      const scores = overlapScores(common, words.length, wanted.words.length);
      return { reference, common, exact, contains: answer.includes(text), scores };
    }
    return { reference, common: 0, exact: false, contains: false, scores: overlapScores(0, 0, 0) };
  };
}

export const answerQuality = evaluator({
  name: "AnswerQuality",
  summary: "Measures the words that the answer shares with the reference, as SQuAD's token F1.",
  firstArgument: "expected",
  args: () => comparisonSchema,
  compile: (args) => ({
    run(context) {
      const answer = answerOf(context, args);
      const references = wordedReferencesOf(context, args);
      requireUnredacted(context, answer);
      const all = references.map(measurer(folded(answer)));
      const { reference, common, scores } = all.reduce((a, b) => (b.scores.f1 > a.scores.f1 ? b : a));
      const reason = `Token F1 is ${scores.f1.toFixed(2)}: ${quoted(answer)} shares ${counted(common, "word")} with ${quoted(reference)}.`;
      return scored(scores.f1, reason, evidenceOf(context), {
        ...scores,
        exact_match: Number(all.some(({ exact }) => exact)),
        contains: Number(all.some(({ contains }) => contains)),
      });
    },
  }),
});

import { z } from "zod";
import { MAYBE, NO, someOf, YES } from "../../../query/three-valued-logic.js";
import { listed } from "../../../util/phrases.js";
import { clip } from "../../../util/value.js";
import { evaluator } from "../../evaluator.js";
import { fail, pass } from "../../outcome.js";
import { evidenceOf } from "../checked-value.js";
import { answerOf, comparisonSchema, giveUp, quoted, referencesOf, requireUnredacted } from "./answer-and-reference.js";
import { sameQuantity } from "./math/equivalence.js";
import { resultOf, statedResult } from "./math/extract.js";
import { readQuantity } from "./math/notation.js";

const NUMBER_WORD =
  /\b(?:zero|(?<!no )one|two|three|(?:four|six|seven|nine)(?:teen|ty)?|five|eight(?:een|y)?|ten|eleven|twelve|(?:thir|fif)(?:teen|ty)|twenty|forty|hundred|thousand|million|half)\b/i;

export const mathEquivalence = evaluator({
  name: "MathEquivalence",
  summary: "The answer's final result has the same mathematical value as the reference.",
  firstArgument: "expected",
  args: () =>
    comparisonSchema.extend({
      tolerance: z
        .number()
        .min(0)
        .lt(1)
        .default(0)
        .describe("The relative error allowed, as a fraction of the reference."),
    }),
  compile: (args) => ({
    run(context) {
      const answer = answerOf(context, args);
      const references = referencesOf(context, args).map((whole) => {
        const text = statedResult(whole)?.text ?? whole;
        return { text, quantity: readQuantity(text) };
      });
      const unread = references.find(({ quantity }) => !quantity);
      const cannotRead = `The reference, ${quoted(unread?.text ?? "")}, cannot be read as mathematics.`;
      if (references.every(({ quantity }) => !quantity)) giveUp(context, cannotRead);
      const expected = listed(references.map(({ text }) => quoted(text)));

      const result = resultOf(answer);
      requireUnredacted(context, answer, result?.statedAt);
      if (!result?.text.trim()) {
        if (NUMBER_WORD.test(answer)) giveUp(context, `The answer, ${quoted(answer)}, has numbers only in words.`);
        const reason = `No result was found in ${quoted(answer)}. Expected ${expected}.`;
        return fail(reason, evidenceOf(context), { extracted: null });
      }
      const found = `The answer's result, ${quoted(result.text)},`;
      const given = readQuantity(result.text) ?? giveUp(context, `${found} cannot be read as mathematics.`);
      const same = someOf(references, ({ quantity }) =>
        quantity ? sameQuantity(given, quantity, args.tolerance) : NO,
      );
      if (same !== YES && unread) giveUp(context, cannotRead);
      if (same === MAYBE) {
        giveUp(context, `${found} cannot be compared with ${expected}: the units differ, or a value is out of range.`);
      }
      const reason = `${found} ${same === YES ? "equals" : "does not equal"} ${expected}.`;
      return (same === YES ? pass : fail)(reason, evidenceOf(context), { extracted: clip(result.text, 200) });
    },
  }),
});

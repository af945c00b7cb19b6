import { z } from "zod";
import { literalSchema } from "../../query/input-limits.js";
import { asText, type ValueMap } from "../../util/value.js";
import { cosineOf } from "../cosine.js";
import { embedWhole } from "../embed-whole.js";
import { evaluator } from "../evaluator.js";
import { limitFanOut } from "../fan-out.js";
import { needed, variableNameSchema } from "../inputs.js";
import { embeddingModelSchema } from "../model-choice.js";
import { inconclusive, type Outcome, scored } from "../outcome.js";
import { outcomeOfThrow } from "../run-check.js";
import { Evidence } from "./untrusted-text.js";

const fraction = z.number().min(0).max(1).optional();

function similarityOutcome(cosine: number, least: number | undefined): Outcome {
  const value = Math.max(0, cosine);
  const reason = `The similarity to the expected text is ${Number(value.toFixed(4))}`;
  if (least === undefined) return scored(value, reason);
  const status = value >= least ? "pass" : "fail";
  return { ...scored(value, `${reason}, and at least ${least} is needed`), status };
}

export const similarity = evaluator({
  name: "Similarity",
  summary:
    "Measures how close the output is in meaning to the expected text, as the cosine similarity of their embeddings.",
  firstArgument: "expected",
  args: (toolkit) =>
    z.strictObject({
      expected: literalSchema.optional().describe("The text to compare with. The default is `expected_output`."),
      of: variableNameSchema.default("output").describe("The variable that is compared."),
      threshold: fraction.describe("The minimum similarity that passes."),
      model: embeddingModelSchema(toolkit),
    }),
  compile: ({ expected, of, threshold, model }) => ({
    slow: true,
    async run(context) {
      const text = asText(needed(context, of));
      const reference = asText(expected ?? needed(context, "expected_output"));
      if (reference.trim() === "")
        return inconclusive("The expected text is empty, so there is nothing to compare with");
      const evidence = new Evidence();
      evidence.note(of, text);
      evidence.note("expected_output", reference);
      const known = { variables: evidence.variables, model: model.embeddingId };
      // Endpoints reject an empty text.
      if (text.trim() === "")
        return { ...similarityOutcome(0, threshold), reason: `\`${of}\` is empty`, details: known };

      limitFanOut(context);
      const started = performance.now();
      const timed = () => ({ ...known, seconds: Math.round(performance.now() - started) / 1000 });
      let spent: ValueMap = {};
      try {
        const { vectors, pieces, usage } = await embedWhole(model, [text, reference], context.account);
        spent = { usage };
        const cosine = cosineOf(vectors[0] ?? [], vectors[1] ?? []);
        const details: ValueMap = { ...timed(), usage, cosine };
        if (pieces.some((count) => count > 1)) details.pieces = pieces;
        return { ...similarityOutcome(cosine, threshold), details };
      } catch (error) {
        const outcome = outcomeOfThrow(error);
        return { ...outcome, details: { ...timed(), ...spent, ...outcome.details } };
      }
    },
  }),
});

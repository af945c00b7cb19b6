import { z } from "zod";
import { evaluator } from "../../evaluator.js";
import { ofShape } from "../checked-value.js";
import { proseOf } from "../content.js";
import { countSchema, countVerdict } from "../verdict.js";
import { blockQuotes } from "./markdown.js";

const NO_LIMIT = -1;

export const hasQuotes = evaluator({
  name: "HasQuotes",
  summary: "The number of Markdown block quotes in the output is in range.",
  firstArgument: "min_quotes",
  args: () =>
    z
      .strictObject({
        min_quotes: countSchema.default(1).describe("The minimum number of quotes."),
        max_quotes: z.int().min(NO_LIMIT).default(NO_LIMIT).describe("The maximum number of quotes; -1 sets no limit."),
        ...ofShape,
      })
      .refine(
        ({ min_quotes, max_quotes }) => max_quotes === NO_LIMIT || min_quotes <= max_quotes,
        "min_quotes (1 unless given) is above max_quotes, so nothing can pass. Lower it.",
      ),
  compile({ min_quotes: min, max_quotes, of }) {
    const args = { min, max: max_quotes === NO_LIMIT ? undefined : max_quotes, of };
    return {
      run: (context) => countVerdict(context, args, "quote", (subject) => blockQuotes(proseOf(subject)).length),
    };
  },
});

import { z } from "zod";
import { evaluator } from "../../evaluator.js";
import { ofShape, referenceOf } from "../checked-value.js";
import { equalityVerdict } from "./equals.js";

export const equalsExpected = evaluator({
  name: "EqualsExpected",
  summary: "The output equals `expected_output`.",
  args: () => z.strictObject(ofShape),
  compile: ({ of }) => ({ run: (context) => equalityVerdict(context, of, referenceOf(context, {})) }),
});

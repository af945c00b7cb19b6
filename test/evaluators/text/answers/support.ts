import { judge } from "../../../support/check.js";
import { agent } from "../../../support/spans.js";

/** The score that a check gives an agent's answer, with `expected` recorded on the trace. */
export const score = (check, output, expected?) =>
  judge(check, [
    agent([0, 10], {
      input: "A question",
      output,
      attributes: expected === undefined ? {} : { "spanjudge.expected_output": expected },
    }),
  ]);

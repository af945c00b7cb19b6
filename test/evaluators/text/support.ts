import { evaluate } from "../../support/check.js";
import { agent, chat } from "../../support/spans.js";

/** Scores a run with this answer. An answer that is not text is given as the rule's own `output`, as from a dataset. */
export async function score(check, output, { expected, steps = [] } = {}) {
  const isText = typeof output === "string" || output === undefined;
  const attributes = { "app.value": isText ? "" : output };
  if (expected !== undefined) attributes["spanjudge.expected_output"] = expected;
  const text = isText ? output : "";
  const spans = [
    agent([0, 100], { input: "Hello", output: text, attributes }),
    ...steps,
    chat("answer", [80, 90], { input: "Hello", output: text }),
  ];
  const variables = { output: { from: { kind: "agent" }, path: "$.attributes['app.value']" } };
  const { scores } = await evaluate({ rules: [{ name: "rule", check, ...(isText ? {} : { variables }) }] }, spans);
  return scores[0];
}

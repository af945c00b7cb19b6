import { z } from "zod";
import { compiledText } from "../../../query/input-limits.js";
import { unknownName } from "../../../util/did-you-mean.js";
import { clip, field } from "../../../util/value.js";
import { type CheckContext, evaluator } from "../../evaluator.js";
import { errored, fail, inconclusive, type Outcome, pass, scored, skip } from "../../outcome.js";
import { spansById } from "../inputs-and-results.js";
import { compileExpression, type Program } from "./compile.js";
import { attempt, exact, Halt, shown } from "./datum.js";
import { newRun, quotedSource, stepLimit, valuesRead } from "./run.js";
import { lookUp } from "./variables.js";

function judge({ source, variables, texts, evaluate }: Program, context: CheckContext): Outcome {
  const quoted = quotedSource(source);
  const run = newRun(stepLimit());
  for (const name of variables) {
    const datum = lookUp(name, context, texts);
    if (datum) run.names.set(name, datum);
    else if (name === "span")
      return errored(`${quoted} reads \`span\`, and none is chosen. Give the rule an \`each\`.`);
    else return errored(unknownName("variable", name, [...Object.keys(context.variables), "trace", "span"]));
  }

  const value = attempt(() => exact(evaluate(run)));
  if (value instanceof Halt) {
    return value.status === "error"
      ? errored(`${quoted} cannot be evaluated: ${value.why}`)
      : inconclusive(`${quoted} cannot be decided: ${value.why}`);
  }
  const reason = `${quoted} is ${shown(value)}${valuesRead(run)}`;
  const witnesses = run.witnesses.flatMap((item) => spansById(context.trace).get(String(field(item, "span_id"))) ?? []);
  const spans = context.span ? [...witnesses, context.span] : witnesses;
  if (value === null) return skip(reason);
  if (typeof value === "boolean") return (value ? pass : fail)(reason, spans);
  if (typeof value === "string") return { status: "scored", value: null, label: clip(value, 200), reason, spans };
  if (typeof value !== "number") return errored(`${reason}. Make it a condition, a number from 0 to 1 or a label.`);
  if (value >= 0 && value <= 1) return scored(value, reason, spans);
  return errored(`${reason}. A score is from 0 to 1: divide it by its maximum, or compare it with a limit.`);
}

export const expression = evaluator({
  name: "Expression",
  summary: "A CEL condition over the variables is true, or a CEL expression returns a number from 0 to 1 or a label.",
  firstArgument: "expression",
  args: () =>
    z.strictObject({
      expression: z.string().max(10_000).pipe(compiledText(compileExpression)).describe("The expression, in CEL."),
    }),
  compile: ({ expression }) => ({ run: (context) => judge(expression, context) }),
});

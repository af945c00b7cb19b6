import { z } from "zod";
import { unwrap } from "../../../query/compare.js";
import { literalSchema, oneOrList } from "../../../query/input-limits.js";
import { unknownName } from "../../../util/did-you-mean.js";
import { counted, listed } from "../../../util/phrases.js";
import { asText, field, isMap, REDACTED, type Value } from "../../../util/value.js";
import { type CheckContext, evaluator } from "../../evaluator.js";
import { needed, Unanswerable, variableNameSchema } from "../../inputs.js";
import { errored, fail, inconclusive, type Outcome, pass } from "../../outcome.js";
import { parseExplained, problemsOf } from "../../validation-problems.js";
import { evidenceOf, ofShape } from "../checked-value.js";
import { answerOf, giveUp } from "./answer-and-reference.js";
import { CONSTRAINTS, type Constraint, type ConstraintResult } from "./ifeval/constraints.js";

const MAX_INSTRUCTIONS = 50;

interface Instruction {
  id: string;
  check: Constraint;
}

const idsSchema = oneOrList(z.string()).describe("IFEval ids, such as punctuation:no_comma.");
const kwargsSchema = literalSchema.optional().describe("A map of arguments for each id, in the same order.");

function bind(ids: string[], kwargs: Value | undefined, context: z.core.$RefinementCtx): Instruction[] {
  const reject = (path: PropertyKey[], message: string): [] => {
    context.issues.push({ code: "custom", path, message, input: ids });
    return [];
  };
  const maps = Array.isArray(kwargs) ? kwargs : kwargs == null ? ids.map(() => null) : [kwargs];
  if (ids.length > MAX_INSTRUCTIONS) return reject(["instruction_id_list"], `Give at most ${MAX_INSTRUCTIONS} ids.`);
  if (maps.length !== ids.length) {
    return reject(["kwargs"], `Give one map for each id, {} where it takes none: ${counted(ids.length, "map")} here.`);
  }
  return ids.flatMap((id, at) => {
    const schema = CONSTRAINTS.get(id);
    if (!schema) return reject(["instruction_id_list", at], unknownName("instruction", id, [...CONSTRAINTS.keys()]));
    const map = maps[at] ?? {};
    // The published data set lists every argument on every row, as null where it does not apply.
    const given = isMap(map) ? Object.fromEntries(Object.entries(map).filter(([, value]) => value !== null)) : map;
    const read = parseExplained(schema, given);
    if (read.success) return { id, check: read.data };
    return problemsOf(read.error.issues, ["kwargs", at]).flatMap(({ path, message }) => reject(path, message));
  });
}

/** Not strict: a row of the data set also holds its key and its prompt. */
const rowSchema = z
  .object({ instruction_id_list: idsSchema, kwargs: kwargsSchema })
  .transform((row, context) => bind(row.instruction_id_list, row.kwargs, context));

function instructionsIn(context: CheckContext, name: string): Instruction[] {
  const value = unwrap(needed(context, name));
  const row = isMap(value) ? value : { instruction_id_list: value };
  if (asText([field(row, "instruction_id_list") ?? null, field(row, "kwargs") ?? null]).includes(REDACTED)) {
    giveUp(context, `Part of the instructions in \`${name}\` is redacted.`);
  }
  const read = parseExplained(rowSchema, row);
  if (read.success) return read.data;
  const [problem] = problemsOf(read.error.issues);
  const reason = `The instructions in \`${name}\` cannot be used, at ${problem?.path.join(".")}: ${problem?.message}`;
  throw new Unanswerable(errored(reason));
}

function checkConstraint(check: Constraint, answer: string): ConstraintResult {
  // As in IFEval, an empty answer fails every constraint, even "no commas".
  if (!answer.trim()) return { met: false, found: "an empty answer" };
  if (!answer.includes(REDACTED)) return check(answer);
  const result = check(answer.replaceAll(REDACTED, "\ufffd"));
  return result.settled ? result : { met: undefined, found: "redacted text that could change the result" };
}

function verdict(context: CheckContext, all: readonly Instruction[], answer: string): Outcome {
  const results = all.map(({ id, check }) => {
    const { met = null, found } = checkConstraint(check, answer);
    return { id, met, found };
  });
  const those = (met: boolean | null) =>
    results.filter((result) => result.met === met).map(({ id, found }) => `${id} (found ${found})`);
  const [met, broken, unknown] = [those(true), those(false), those(null)];
  const tally = `The answer meets ${met.length} of ${counted(all.length, "instruction")}.`;
  const [spans, details] = [evidenceOf(context), { instructions: results }];
  if (broken.length > 0) {
    return { ...fail(`${tally} It breaks ${listed(broken)}.`, spans, details), value: met.length / all.length };
  }
  if (unknown.length > 0) return inconclusive(`${tally} Undecided: ${listed(unknown)}.`, spans, details);
  return pass(tally, spans, details);
}

export const instructions = evaluator({
  name: "Instructions",
  summary: "The answer meets every one of a list of IFEval constraints. The value is the fraction that it meets.",
  firstArgument: "instruction_id_list",
  args: () =>
    z
      .strictObject({
        instruction_id_list: idsSchema.optional(),
        kwargs: kwargsSchema,
        expected_from: variableNameSchema
          .optional()
          .describe("The variable that holds `instruction_id_list` and `kwargs`. By default `expected_output`."),
        ...ofShape,
      })
      .refine(
        (args) => !(args.instruction_id_list && args.expected_from),
        "Give instruction_id_list or expected_from, not both.",
      )
      .refine((args) => args.instruction_id_list || !args.kwargs, "kwargs needs an instruction_id_list beside it.")
      .transform(({ instruction_id_list: ids, kwargs, expected_from: from = "expected_output", of }, context) => ({
        inline: ids && bind(ids, kwargs, context),
        from,
        of,
      })),
  compile: (args) => ({
    run: (context) => verdict(context, args.inline ?? instructionsIn(context, args.from), answerOf(context, args)),
  }),
});

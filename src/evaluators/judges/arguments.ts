import { z } from "zod";
import { samplingSchema } from "../../models/settings.js";
import { compiledText } from "../../query/input-limits.js";
import { unknownName } from "../../util/did-you-mean.js";
import { isMap } from "../../util/value.js";
import type { Toolkit } from "../evaluator.js";
import { variableNameSchema } from "../inputs.js";
import { chatModelSchema } from "../model-choice.js";
import { compilePrompt } from "./prompt.js";
import { parameterErrors, templateNamed } from "./templates.js";
import { DEFAULT_MAX_CHARACTERS } from "./untrusted-text.js";
import type { Output } from "./verdict.js";

const text = z.string().regex(/\S/, "This is empty. Write something, or drop the key.");
const include = (what: string) => z.boolean().default(false).describe(`Show the judge ${what}.`);
const resultSchema = z.union([z.boolean(), z.record(z.string(), z.unknown())]).optional();

/** Pydantic Evals writes an argument that was left out as null. */
const withoutNulls = (given: unknown): unknown =>
  isMap(given) ? Object.fromEntries(Object.entries(given).filter(([, value]) => value !== null)) : given;

const fields = (toolkit: Toolkit) =>
  z.strictObject({
    rubric: text.optional().describe("What must be true of the output, as plain text."),
    prompt: text.pipe(compiledText(compilePrompt)).optional().describe("A whole prompt, with `{{ variables }}`."),
    template: compiledText(templateNamed).optional().describe("A built-in judge, such as groundedness."),
    with: z
      .record(z.string(), z.union([text, z.array(text).min(1)]))
      .optional()
      .describe("The template's parameters."),
    of: variableNameSchema.optional().describe("The variable to judge. The default is `output`."),
    scale: z
      .union([z.tuple([z.number(), z.number()]), z.strictObject({ min: z.number(), max: z.number() })])
      .transform((scale) => (Array.isArray(scale) ? { min: scale[0], max: scale[1] } : scale))
      .refine(({ min, max }) => min < max, "Give the lowest score and then a higher one, such as [1, 5].")
      .optional()
      .describe("Ask for a number in this range, which is mapped to 0..1."),
    choices: z
      .union([z.array(text), z.record(text, z.number().min(0).max(1))])
      .optional()
      .describe("Ask for one of these labels: a list, or a map from label to a value from 0 to 1."),
    pass: z.array(text).min(1).optional().describe("The `choices` that pass. The others fail."),
    include_input: include("the request"),
    include_expected_output: include("`expected_output`"),
    include_context: include("the retrieved texts"),
    include_trace: include("the steps of the trace, which it can cite"),
    samples: z
      .int()
      .min(1)
      .max(25)
      .default(1)
      .describe("Ask the judge this many times, and take the majority or the median."),
    max_characters: z
      .int()
      .min(100)
      .default(DEFAULT_MAX_CHARACTERS)
      .describe("The maximum length of each piece of evidence. Longer text is truncated in the middle."),
    model: chatModelSchema(toolkit),
    model_settings: z
      .preprocess(withoutNulls, samplingSchema.strip())
      .optional()
      .describe("Sampling settings, such as `temperature`. Other keys are ignored."),
    score: resultSchema.describe("As in Pydantic Evals: with `assertion: false`, ask for a value from 0 to 1."),
    assertion: resultSchema.describe("As in Pydantic Evals: false reports a value without pass or fail."),
  });

export type JudgeArguments = z.output<ReturnType<typeof fields>>;
type ArgumentError = [path: string[], message: string];

const labelsOf = (choices: string[] | Record<string, number>) =>
  Array.isArray(choices) ? choices : Object.keys(choices);

function* templateErrors(args: JudgeArguments): Generator<ArgumentError> {
  const { template } = args;
  if (!template) {
    if (args.with) yield [["with"], "`with` sets a template's parameters. Add `template`, or drop it."];
    if (args.prompt && args.of) yield [["of"], "A prompt names its own variables. Drop `of`."];
    return;
  }
  for (const [key, message] of parameterErrors(template, args.with ?? {})) yield [["with", key], message];
  for (const key of ["scale", "choices", "score"] as const)
    if (args[key])
      yield [[key], `A template has its own output. Drop \`${key}\`; a rule's \`threshold\` moves the pass mark.`];
  if (args.of && ![...template.needs, ...template.optional].includes("output"))
    yield [["of"], `The template ${template.name} does not judge the output. Drop \`of\`.`];
  if (template.by !== "document") return;
  for (const key of ["include_expected_output", "include_trace"] as const)
    if (args[key]) yield [[key], `The template ${template.name} sees only the request and one document. Drop this.`];
}

function* outputErrors({ scale, choices, pass, score, assertion }: JudgeArguments): Generator<ArgumentError> {
  if (scale && choices) yield [["choices"], "Give `scale` or `choices`, not both."];
  if (assertion === false && !score && !scale && !choices)
    yield [["assertion"], "With `assertion` and `score` both off there is nothing to report. Turn one on."];
  if (!choices) {
    if (pass) yield [["pass"], "`pass` lists the `choices` that pass. For a scale, give the rule a `threshold`."];
    return;
  }
  const labels = labelsOf(choices);
  if (labels.length < 2 || new Set(labels.map((label) => label.toLowerCase())).size < labels.length)
    yield [["choices"], "Give two labels or more, which differ in more than their case."];
  for (const label of pass ?? []) if (!labels.includes(label)) yield [["pass"], unknownName("label", label, labels)];
}

function argumentErrors(args: JudgeArguments): ArgumentError[] {
  const given = (["rubric", "prompt", "template"] as const).filter((key) => args[key] !== undefined);
  if (given.length === 1) return [...templateErrors(args), ...outputErrors(args)];
  return [[given.slice(1, 2), "Give exactly one of `rubric`, `prompt` and `template`."]];
}

export const judgeArguments = (toolkit: Toolkit): z.ZodType<JudgeArguments> =>
  z.preprocess(
    withoutNulls,
    fields(toolkit).superRefine(
      (args, context) => {
        for (const [path, message] of argumentErrors(args)) context.addIssue({ code: "custom", path, message });
      },
      { when: ({ issues }) => issues.length === 0 },
    ),
  );

export function outputOf({ template, scale, choices, pass, assertion }: JudgeArguments): Output {
  if (template) return template.output;
  if (scale) return { kind: "scale", ...scale };
  if (!choices) return assertion === false ? { kind: "scale", min: 0, max: 1 } : { kind: "boolean" };
  const values = Array.isArray(choices) ? undefined : new Map(Object.entries(choices));
  return { kind: "choices", labels: labelsOf(choices), values, passLabels: pass };
}

import { z } from "zod";
import { partOf, refuse, validate, validateAll, type Written } from "../config/yaml/document.js";
import { nameSchema } from "../rules/rule.js";
import { unknownName } from "../util/did-you-mean.js";
import { isMap } from "../util/value.js";
import type { Opinion } from "./human-score.js";

const distinct = (texts: readonly string[]) => new Set(texts).size === texts.length;

export const labelSchema = z.string().min(1).max(200);

const questionSchema = z
  .strictObject({
    name: nameSchema.describe("The `rule` under which answers are stored."),
    type: z.enum(["boolean", "number", "category"]).describe("The kind of answer."),
    description: z.string().max(10_000).optional().describe("What the reviewer should judge."),
    min: z.number().optional().describe("The lowest number, stored as 0. By default 0."),
    max: z.number().optional().describe("The highest number, stored as 1. By default 1."),
    labels: z.array(labelSchema).max(100).optional().describe("A category's labels."),
  })
  .superRefine(({ type, min, max, labels }, context) => {
    const reject = (key: string, message: string) => context.addIssue({ code: "custom", path: [key], message });
    const width = (max ?? 1) - (min ?? 0);
    if (type === "number" && !(width > 0 && Number.isFinite(width))) reject("max", "Give a `max` above `min`.");
    if (type !== "number" && (min ?? max) !== undefined) reject("type", "Only a number has `min` and `max`.");
    if (type === "category" && !(labels && labels.length > 1 && distinct(labels)))
      reject("labels", "Give two different labels or more, each once.");
    if (type !== "category" && labels) reject("type", "Only a category has `labels`.");
  });

/** One score that a review queue asks for. */
export type ReviewQuestion = z.output<typeof questionSchema>;

export const questionsSchema = z
  .array(questionSchema)
  .min(1)
  .max(50)
  .refine((questions) => distinct(questions.map(({ name }) => name)), "Give each score a name of its own.");

function answerSchema({ type, min = 0, max = 1, labels = [] }: ReviewQuestion): z.ZodType<Omit<Opinion, "rule">> {
  if (type === "boolean") return z.boolean("Answer true or false.").transform((yes) => ({ value: Number(yes) }));
  if (type === "category") return z.enum(labels).transform((label) => ({ label }));
  const range = `Answer a number from ${min} to ${max}.`;
  return z
    .number(range)
    .min(min, range)
    .max(max, range)
    .transform((answer) => ({ value: (answer - min) / (max - min), details: { answer } }));
}

/** Reads a map with an answer to every question. Throws a ValidationError. */
export function opinionsOf(questions: readonly ReviewQuestion[], answers: Written): Opinion[] {
  const names = questions.map(({ name }) => name);
  const given = Object.keys(isMap(answers.value) ? answers.value : {});
  const problems = [
    ...given
      .filter((name) => !names.includes(name))
      .map((name) => ({ path: [name], message: unknownName("score", name, names) })),
    ...names
      .filter((name) => !given.includes(name))
      .map((name) => ({ path: [name], message: "The queue asks for this score. Answer it, or skip the item." })),
  ];
  if (problems.length > 0) refuse(answers, problems);
  return validateAll(questions, (question) => ({
    rule: question.name,
    ...validate(answerSchema(question), partOf(answers, [question.name])),
  }));
}

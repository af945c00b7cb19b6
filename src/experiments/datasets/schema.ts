import { z } from "zod";
import { partOf, refuse, validate, validateAll, type Written } from "../../config/yaml/document.js";
import { field, type Value } from "../../util/value.js";
import type { Case } from "./dataset.js";

const value = z.unknown() as z.ZodType<Value>;

/** Checks are compiled later, by the config that knows the plugins: `check` is the placeholder schema until then. */
export const caseSchema = (check: z.ZodType = value) =>
  z.strictObject({
    name: z.union([z.string(), z.number()]).nullish().describe("Unique in the dataset. By default, Case 1 and so on."),
    inputs: value.optional().describe("What the task is called with."),
    turns: z.array(value).min(1).nullish().describe("Instead of `inputs`: several, given as one conversation."),
    history: z.array(value).nullish().describe("What a memory task ingests before it is queried with `inputs`."),
    expected_output: value.optional().describe("The right answer, for the checks that compare with one."),
    metadata: value.optional().describe("Anything else about the case. Reports can group by its keys."),
    evaluators: z.array(check).nullish().describe("Checks for this case alone."),
  });

export const datasetSchema = (item: z.ZodType = value, check: z.ZodType = value) =>
  z.strictObject({
    $schema: z.string().nullish().describe("The JSON Schema of this file, for editors."),
    name: z.string().nullish().describe("By default, the file's name."),
    cases: z.array(item).describe("What the task is run on."),
    evaluators: z.array(check).nullish().describe("Checks for every case."),
    report_evaluators: z.array(value).nullish().describe("Accepted from Pydantic Evals, and ignored."),
  });

/** The `evaluators` of a case or a dataset, each with its location in the file. */
export function checksIn(written: Written): Written[] {
  const checks = field(written.value, "evaluators");
  return Array.isArray(checks) ? checks.map((_, index) => partOf(written, ["evaluators", index])) : [];
}

/** A case as it was written. A table's checks are kept separately, as they may be on other lines. */
export type WrittenCase = Written & { checks?: Written[] };

const CASE = caseSchema();

export function casesOf(items: readonly WrittenCase[]): Case[] {
  const names = new Set<string>();
  return validateAll(items, ({ checks, ...written }, index) => {
    const { name: given, inputs, turns, history, expected_output = null, metadata = null } = validate(CASE, written);
    const name = String(given ?? "") || `Case ${index + 1}`;
    const reject = (key: string, message: string) => refuse(written, [{ path: [key], message }]);
    if (names.has(name)) reject("name", `An earlier case is named "${name}". Rename one of them.`);
    names.add(name);
    if (inputs === undefined && !turns) reject("inputs", "This is required. Give the case `inputs`, or `turns`.");
    if (turns && (inputs ?? null) !== null) reject("turns", "A case has `inputs` or `turns`. Remove one of them.");
    return {
      name,
      inputs: inputs ?? null,
      expected_output,
      metadata,
      ...(turns && { turns }),
      ...(history && { history }),
      evaluators: checks ?? checksIn(written),
    };
  });
}

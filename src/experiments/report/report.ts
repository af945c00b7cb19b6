import { z } from "zod";
import { validate } from "../../config/yaml/document.js";
import { STATUSES } from "../../evaluators/outcome.js";
import { InputError, messageOf } from "../../util/errors.js";
import { parseJson } from "../../util/json.js";
import { readTextFile } from "../../util/text-files.js";
import { field, type Value } from "../../util/value.js";

// A report may come from a later version or another program, so unknown fields are dropped and most are optional.

const orNull = <T>(schema: z.ZodType<T>) => schema.nullable().default(null);
const value = (z.unknown() as z.ZodType<Value>).default(null);
const amount = z.number().min(0);

const scoreSchema = z.object({
  rule: z.string().min(1).describe("The rule's name."),
  status: z.enum(STATUSES),
  value: orNull(z.number().min(0).max(1)),
  label: orNull(z.string()),
  reason: orNull(z.string()),
});

const usageSchema = z
  .object({ input_tokens: amount.default(0), output_tokens: amount.default(0), total_tokens: amount.optional() })
  .transform((usage) => ({ ...usage, total_tokens: usage.total_tokens ?? usage.input_tokens + usage.output_tokens }));

const runSchema = z.object({
  name: z.string().describe("Cases are paired by it. The runs of a repeated case share it."),
  inputs: value,
  expected_output: value,
  metadata: value,
  output: value,
  error: orNull(z.string()).describe("What the task threw."),
  trace_id: orNull(z.string()),
  duration: orNull(amount).describe("In seconds."),
  usage: orNull(usageSchema),
  scores: z.array(scoreSchema),
});

export const reportSchema = z.object({
  name: orNull(z.string().max(2000)),
  dataset: orNull(z.string().max(2000)),
  task: orNull(z.string().max(2000)).describe("The module, URL or model."),
  created_at: orNull(z.iso.datetime({ offset: true })),
  cases: z.array(runSchema).min(1, "The report has no cases. Run the experiment on a dataset that has some."),
  summary: z
    .object({ rules: z.record(z.string(), z.object({})) })
    .optional()
    .catch(undefined)
    .describe("Only the names under `rules` are read: the active rules, even those that scored nothing."),
});

/** What a comparison needs of the JSON report of `spanjudge run`. */
export type ExperimentReport = z.output<typeof reportSchema>;
export type ReportHeader = Omit<ExperimentReport, "cases" | "summary">;
export type ReportedRun = ExperimentReport["cases"][number];

export async function readReport(file: string): Promise<ExperimentReport> {
  const text = await readTextFile(file);
  const notOne = (why: string) =>
    new InputError(
      "bad_report",
      `${file} is not an experiment's report: ${why}. \`spanjudge run --format json\` writes one.`,
    );
  let parsed: Value;
  try {
    parsed = parseJson(text);
  } catch (cause) {
    throw notOne(`it is not JSON (${messageOf(cause)})`);
  }
  if (Array.isArray(field(parsed, "experiments"))) {
    const hint = "Save one of them as a file, for example with `jq '.experiments[0]'`.";
    throw new InputError("bad_report", `${file} is a suite's report, which holds several experiments. ${hint}`);
  }
  if (!Array.isArray(field(parsed, "cases"))) throw notOne("it has no list of `cases`");
  return validate(reportSchema, { value: parsed, source: file });
}

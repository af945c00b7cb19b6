import { basename, dirname, extname, isAbsolute, join } from "node:path";
import { z } from "zod";
import { parseYaml, validate } from "../../config/yaml/document.js";
import { readTextFile } from "../../util/text-files.js";
import { field } from "../../util/value.js";

export interface TaskSpec {
  kind: "task" | "url" | "model";
  target: string;
  /** The name shown in the suite's matrix. */
  name: string;
}

export interface Suite {
  name: string;
  datasets: { file: string; columns?: Record<string, string>; encoding?: string }[];
  tasks: TaskSpec[];
}

const text = z.string().min(1);

const targets = (description: string) =>
  z
    .union([z.array(text), z.record(text, text)])
    .default([])
    .describe(`${description}: a list, or a map from a short name to each.`);

const datasetSchema = z.strictObject({
  file: text.describe("The dataset, relative to this file."),
  columns: z.record(text, text).optional().describe("For a field of a case, the column that holds it."),
  encoding: text.optional().describe("The file's character encoding."),
});

const suiteSchema = z.strictObject({
  name: text.optional().describe("The suite's name in reports. By default, the file's."),
  datasets: z
    .array(z.union([text, datasetSchema]))
    .min(1)
    .describe("Dataset files, relative to this file."),
  tasks: targets("Modules, relative to this file"),
  urls: targets("Agents behind HTTP"),
  models: targets("Models of the config"),
});

/** Undefined if the file is not a suite. The dataset reader then reports any other problem with it. */
export async function readSuite(file: string): Promise<Suite | undefined> {
  if (![".yaml", ".yml", ".json"].includes(extname(file).toLowerCase())) return undefined;
  const content = await readTextFile(file).catch(() => "");
  if (!/datasets["']?\s*:/.test(content)) return undefined;
  const written = parseYaml(content, file);
  if (field(written.value, "datasets") === undefined) return undefined;

  const { name = basename(file, extname(file)), datasets, tasks, urls, models } = validate(suiteSchema, written);
  const beside = (path: string) => (isAbsolute(path) ? path : join(dirname(file), path));
  const specs = (kind: TaskSpec["kind"], given: typeof tasks): TaskSpec[] =>
    (Array.isArray(given) ? given.map((one) => [one, one] as const) : Object.entries(given)).map(([name, target]) => ({
      kind,
      name,
      target: kind === "task" ? beside(target) : target,
    }));
  return {
    name,
    datasets: datasets.map((one) =>
      typeof one === "string" ? { file: beside(one) } : { ...one, file: beside(one.file) },
    ),
    tasks: [...specs("task", tasks), ...specs("url", urls), ...specs("model", models)],
  };
}

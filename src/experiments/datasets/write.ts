import { existsSync } from "node:fs";
import { mkdir, writeFile } from "node:fs/promises";
import { dirname, join, parse } from "node:path";
import { Document, visit } from "yaml";
import { z } from "zod";
import { configJsonSchema } from "../../config/json-schema.js";
import type { Written } from "../../config/yaml/document.js";
import type { Evaluator } from "../../evaluators/evaluator.js";
import { builtInEvaluators } from "../../evaluators/registry.js";
import { InputError, messageOf } from "../../util/errors.js";
import type { Dataset } from "./dataset.js";
import { caseSchema, datasetSchema } from "./schema.js";

/** Characters that a terminal would act on, or that a YAML parser would reject or read as a line break. */
const UNSAFE = /(?!\n)[\p{Cc}\p{Cs}\u2028\u2029\u202a-\u202e\u2066-\u2069\ufeff\ufffe\uffff]/gu;
/**
 * Leading and trailing whitespace does not survive every scalar style, and `<<` and `=` are special in YAML 1.1. Our
 * own parser reports a bare curly quote, or a no-break space after a colon, as a paste error.
 */
const NEEDS_QUOTES = /^\s|[^\S\n](?:\n|$)|\n\n$|^(?:<<|=)$|^[“”„‘’‚]|:[^\S\n ]/;

const checks = (written: readonly Written[]) => written.length > 0 && { evaluators: written.map(({ value }) => value) };

const documentOf = (dataset: Dataset) => ({
  name: dataset.name,
  cases: dataset.cases.map(({ name, inputs, turns, history, expected_output, metadata, evaluators }) => ({
    name,
    ...(history && { history }),
    ...(turns ? { turns } : { inputs }),
    ...(expected_output !== null && { expected_output }),
    ...(metadata !== null && { metadata }),
    ...checks(evaluators),
  })),
  ...checks(dataset.evaluators),
});

export function datasetYaml(dataset: Dataset): string {
  // Python reads YAML 1.1, in which `no` and `1:30` are not text unless quoted.
  const document = new Document(documentOf(dataset), { compat: "yaml-1.1", aliasDuplicateObjects: false });
  visit(document, {
    Scalar(_, node) {
      const { value } = node;
      if (typeof value === "string" && (value.search(UNSAFE) >= 0 || NEEDS_QUOTES.test(value)))
        node.type = "QUOTE_DOUBLE";
    },
  });
  return document
    .toString({ lineWidth: 0, doubleQuotedAsJSON: true })
    .replace(UNSAFE, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

function datasetJsonSchema(evaluators: readonly Evaluator[]) {
  const check = z.unknown().meta({ allOf: [{ $ref: "#/definitions/Check" }] });
  const schema = z.toJSONSchema(datasetSchema(caseSchema(check), check), { target: "draft-7", io: "input" });
  return { ...schema, title: "Spanjudge dataset", definitions: configJsonSchema(evaluators).definitions };
}

/** A dataset's file and the schema beside it, named as Pydantic Evals names it. */
export function datasetFiles(file: string): [dataset: string, schema: string] {
  const { dir, name, ext } = parse(file);
  if (/^\.(?:ya?ml|json)$/i.test(ext)) return [file, join(dir, `${name}_schema.json`)];
  throw new InputError("unknown_format", `Cannot save a dataset as ${file}. End the name in .yaml, .yml or .json.`);
}

export function rejectExisting(files: readonly string[]): void {
  const taken = files.find((file) => existsSync(file));
  if (taken) throw new InputError("file_exists", `${taken} exists. Choose another name, or replace it with --force.`);
}

export async function saveFile(file: string, text: string | Iterable<string>, force = false): Promise<void> {
  try {
    await mkdir(dirname(file), { recursive: true });
    await writeFile(file, text, { flag: force ? "w" : "wx" });
  } catch (cause) {
    throw new InputError("unwritable_file", `Cannot write ${file}: ${messageOf(cause)}.`, { cause });
  }
}

/** Saves YAML or JSON, by the file's extension, and a JSON Schema that knows these evaluators. */
export async function writeDataset(
  dataset: Dataset,
  file: string,
  { force = false, evaluators = builtInEvaluators }: { force?: boolean; evaluators?: readonly Evaluator[] } = {},
): Promise<void> {
  const files = datasetFiles(file);
  if (!force) rejectExisting(files);
  const $schema = encodeURIComponent(parse(files[1]).base);
  const text = /\.json$/i.test(file)
    ? `${JSON.stringify({ $schema, ...documentOf(dataset) }, null, 2)}\n`
    : `# yaml-language-server: $schema=${$schema}\n${datasetYaml(dataset)}`;
  await saveFile(file, text, force);
  await saveFile(files[1], `${JSON.stringify(datasetJsonSchema(evaluators), null, 2)}\n`, force);
}

import { basename, parse, resolve } from "node:path";
import { evaluatorsOf } from "../../../config/json-schema.js";
import { readConfig } from "../../../config/load.js";
import type { Dataset } from "../../../experiments/datasets/dataset.js";
import { draftCases } from "../../../experiments/datasets/draft.js";
import { type Chunking, chunksIn, retrievalCases } from "../../../experiments/datasets/from-documents.js";
import { casesFromTraces } from "../../../experiments/datasets/from-traces.js";
import { type DatasetOptions, readDataset } from "../../../experiments/datasets/read.js";
import {
  datasetFiles,
  datasetYaml,
  rejectExisting,
  saveFile,
  writeDataset,
} from "../../../experiments/datasets/write.js";
import { InputError } from "../../../util/errors.js";
import { counted, printable } from "../../../util/phrases.js";
import { configFile } from "../../load-inputs.js";
import { print, warn } from "../../reports/output.js";
import { sourceTracesInFiles, sourceTracesInService, type TraceFilters } from "./trace-sources.js";

interface SaveOptions {
  output?: string;
  force?: boolean;
  config?: string;
}

/** Checks first that the dataset can be saved, before any model call is paid for or any other file is written. */
async function buildAndSave(
  { output, force, config }: SaveOptions,
  make: (name?: string) => Promise<Dataset>,
): Promise<void> {
  if (output === undefined) return print([datasetYaml(await make()).slice(0, -1)]);
  const files = datasetFiles(output);
  if (!force) rejectExisting(files);
  const evaluators = await evaluatorsOf(configFile(config));
  const dataset = await make(parse(output).name);
  await writeDataset(dataset, output, { force, evaluators });
  console.error(printable(`Saved ${counted(dataset.cases.length, "case")} in ${output}.`));
}

export const convert = (file: string, options: SaveOptions & DatasetOptions) =>
  buildAndSave(options, () => readDataset(file, { ...options, warn }));

export const fromTraces = (
  files: string[],
  options: SaveOptions & TraceFilters & { url: string; limit: number; keepOutput?: boolean },
) =>
  buildAndSave(options, async (name = options.rule ?? "traces") => {
    const { rule, status = rule ? "fail" : undefined, service, from, to } = options;
    const filters: TraceFilters = { rule, status, service, from, to };
    const sourceTraces =
      files.length > 0
        ? sourceTracesInFiles(files, await readConfig(configFile(options.config)), filters)
        : sourceTracesInService(options.url, filters);
    return { name, cases: await casesFromTraces(sourceTraces, { ...options, warn }), evaluators: [] };
  });

export const draft = (
  description: string,
  options: SaveOptions & DatasetOptions & { count: number; like?: string; model?: string },
) =>
  buildAndSave(options, async (name = "draft") => {
    const like = options.like === undefined ? undefined : await readDataset(options.like, { ...options, warn });
    const { models } = (await readConfig(configFile(options.config))).toolkit;
    const cases = await draftCases(models.get(options.model), description, {
      count: options.count,
      like: like?.cases,
      warn,
    });
    await models.flush();
    return { name, cases, evaluators: like?.evaluators ?? [] };
  });

export const fromDocuments = (
  folder: string,
  options: SaveOptions & Chunking & { count: number; seed: number; corpus?: string; encoding?: string },
) =>
  buildAndSave(options, async (name = basename(resolve(folder))) => {
    const { corpus, output, force } = options;
    if (corpus && output && datasetFiles(resolve(output)).includes(resolve(corpus)))
      throw new InputError("file_exists", "--corpus and --output name the same file. Change one of them.");
    if (corpus && !force) rejectExisting([corpus]);
    const chunks = await chunksIn(folder, { ...options, warn });
    const cases = retrievalCases(chunks, options);
    if (corpus)
      await saveFile(
        corpus,
        chunks.map((chunk) => `${JSON.stringify(chunk)}\n`),
        force,
      );
    else warn("The chunks were not saved. Add --corpus FILE to get them for your retriever to index.");
    return { name, cases, evaluators: [{ value: "RetrievalMetrics", source: folder }] };
  });

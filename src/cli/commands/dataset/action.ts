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
  refuseExisting,
  saveFile,
  writeDataset,
} from "../../../experiments/datasets/write.js";
import { InputError } from "../../../util/errors.js";
import { counted, printable } from "../../../util/phrases.js";
import { configFile } from "../../load.js";
import { print, warn } from "../../reports/output.js";
import { sourceTracesInFiles, sourceTracesInService, type TraceFilters } from "./trace-sources.js";

interface Saving {
  output?: string;
  force?: boolean;
  config?: string;
}

/** Whatever would stop the saving is found first, before a model is paid or another file is written. */
async function deliver({ output, force, config }: Saving, make: (name?: string) => Promise<Dataset>): Promise<void> {
  if (output === undefined) return print([datasetYaml(await make()).slice(0, -1)]);
  const files = datasetFiles(output);
  if (!force) refuseExisting(files);
  const evaluators = await evaluatorsOf(configFile(config));
  const dataset = await make(parse(output).name);
  await writeDataset(dataset, output, { force, evaluators });
  console.error(printable(`Saved ${counted(dataset.cases.length, "case")} in ${output}.`));
}

export const convert = (file: string, options: Saving & DatasetOptions) =>
  deliver(options, () => readDataset(file, { ...options, warn }));

export const fromTraces = (
  files: string[],
  options: Saving & TraceFilters & { url: string; limit: number; keepOutput?: boolean },
) =>
  deliver(options, async (name = options.rule ?? "traces") => {
    const { rule, status = rule ? "fail" : undefined, service, from, to } = options;
    const filters: TraceFilters = { rule, status, service, from, to };
    const sightings =
      files.length > 0
        ? sourceTracesInFiles(files, await readConfig(configFile(options.config)), filters)
        : sourceTracesInService(options.url, filters);
    return { name, cases: await casesFromTraces(sightings, { ...options, warn }), evaluators: [] };
  });

export const draft = (
  description: string,
  options: Saving & DatasetOptions & { count: number; like?: string; model?: string },
) =>
  deliver(options, async (name = "draft") => {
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
  options: Saving & Chunking & { count: number; seed: number; corpus?: string; encoding?: string },
) =>
  deliver(options, async (name = basename(resolve(folder))) => {
    const { corpus, output, force } = options;
    if (corpus && output && datasetFiles(resolve(output)).includes(resolve(corpus)))
      throw new InputError("file_exists", "--corpus and --output name the same file. Change one of them.");
    if (corpus && !force) refuseExisting([corpus]);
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

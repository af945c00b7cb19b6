import { Command, Option } from "commander";
import { STATUSES } from "../../../evaluators/outcome.js";
import { datasetOptions, encodingOption } from "../../options/dataset.js";
import { wholeNumber } from "../../options/numbers.js";
import { time } from "../../options/time.js";
import { serverOption } from "../../service-client.js";

const loadAction = () => import("./action.js");

const withSaveOptions = (command: Command) =>
  command
    .option("--output <file>", "save as .yaml or .json, with a schema for editors (default: print YAML)")
    .option("--force", "replace files that exist")
    .option("--config <file>", "rules, models and plugins (default: $SPANJUDGE_CONFIG, then ./spanjudge.yaml)");

const fromTraces = () =>
  new Command("from-traces")
    .description("make a case of each request in trace files, or in a running service")
    .argument("[files...]", "trace and log files, folders, or - for standard input (default: the service)")
    .addOption(serverOption())
    .option("--rule <name>", "only traces that this rule scored with --status")
    .addOption(
      new Option("--status <status>", "only traces with such a score (default with --rule: fail)").choices(STATUSES),
    )
    .option("--service <name>", "only this service's traces")
    .option("--from <time>", "only from this time on", time)
    .option("--to <time>", "only before this time", time)
    .option("--limit <n>", "the most cases", wholeNumber(1), 1000)
    .option("--keep-output", "make the recorded output the expected one")
    .action(async (files, options) => (await loadAction()).fromTraces(files, options));

const draft = () =>
  datasetOptions(
    new Command("draft")
      .description("have a model draft cases")
      .argument("<description>", "what the application does, and what to test")
      .option("--count <n>", "how many cases", wholeNumber(1), 10)
      .option("--like <dataset>", "follow the form of these cases, and repeat none of them")
      .option("--model <name>", "a name under `models` in the config, or name:id"),
  ).action(async (description, options) => (await loadAction()).draft(description, options));

const fromDocuments = () =>
  new Command("from-documents")
    .description("make a retrieval set: chunks of documents, with a fragment of each as its query")
    .argument("<folder>", "text and Markdown files, at any depth")
    .option("--corpus <file>", "save the chunks here, as JSON Lines")
    .option("--chunk-size <characters>", "the longest chunk", wholeNumber(20), 1000)
    .option("--overlap <characters>", "how much a chunk repeats of the one before", wholeNumber(0), 0)
    .option("--count <n>", "the most cases", wholeNumber(1), 100)
    .option("--seed <n>", "picks the chunks and their fragments", wholeNumber(0), 0)
    .addOption(encodingOption())
    .action(async (folder, options) => (await loadAction()).fromDocuments(folder, options));

const convert = () =>
  datasetOptions(
    new Command("convert")
      .description("rewrite a dataset as YAML or JSON")
      .argument("<file>", "YAML, JSON, JSON Lines, CSV or TSV"),
  ).action(async (file, options) => (await loadAction()).convert(file, options));

export function datasetCommand(): Command {
  const dataset = new Command("dataset").description(
    "make a dataset from traces, documents, a model or another format",
  );
  for (const command of [fromTraces, draft, fromDocuments, convert]) dataset.addCommand(withSaveOptions(command()));
  return dataset;
}

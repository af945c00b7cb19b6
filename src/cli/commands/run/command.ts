import { Command, Option } from "commander";
import { datasetOptions } from "../../options/dataset.js";
import { numberWhere, wholeNumber } from "../../options/numbers.js";
import type { RunOptions } from "./action.js";

const seconds = numberWhere((value) => value >= 0.001 && value <= 86_400, "a number from 0.001 to 86400");

const gather = (text: string, earlier: string[] = []): string[] => [...earlier, text];

export function runCommand(): Command {
  const formats = ["table", "json", "junit", "markdown"];
  return datasetOptions(new Command("run"))
    .description("run a task on each case of a dataset, and score it")
    .argument("<dataset>", "a dataset file, or a suite that crosses tasks with datasets")
    .addOption(new Option("--task <module>", "a JavaScript module whose default export is the task").conflicts("url"))
    .addOption(new Option("--url <url>", "an agent that answers a POST").conflicts("model"))
    .addOption(new Option("--model <name>", "a model of the config").conflicts("task"))
    .option("--system <text>", "the system prompt for a model")
    .option("--header <name: value>", "a header for a URL (repeatable)", gather)
    .option("--otlp-port <port>", "where a URL's spans are received", wholeNumber(0, 65_535), 4318)
    .option("--config <file>", "the rules (default: $SPANJUDGE_CONFIG, then ./spanjudge.yaml)")
    .option("--name <name>", "the experiment's name (default: the task's)")
    .option("--repeat <n>", "runs of each case", wholeNumber(1, 1000), 1)
    .option("--concurrency <n>", "runs at a time", wholeNumber(1, 1000), 4)
    .option("--timeout <seconds>", "for each call of the task", seconds, 300)
    .option("--sample <n>", "run only this many cases", wholeNumber(1, 1_000_000_000))
    .option("--seed <seed>", "decides which cases --sample draws (default: 0)")
    .option("--by <key>", "break the results down by this key of the metadata (repeatable)", gather)
    .option("--results <file>", "write each result as it finishes, as JSON Lines")
    .option("--resume", "skip the runs that --results already holds")
    .option("--output <file>", "also save the JSON report")
    .addOption(new Option("--format <format>", "the report").choices(formats).default("table"))
    .option("--strict", "also exit with 1 when a score is inconclusive")
    .addHelpText("after", "\nExits with 0, with 1 if a score is fail or error, or with 2 for bad input or no cases.")
    .action(async (file: string, options: RunOptions) => {
      const [{ runFile }, { hostingTasks }] = await Promise.all([import("./action.js"), import("./task-host.js")]);
      await hostingTasks(() => runFile(file, options));
    });
}

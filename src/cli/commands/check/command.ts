import { Command, Option } from "commander";
import type { CheckOptions } from "./action.js";

export function checkCommand(): Command {
  return new Command("check")
    .description("score trace files against the rules")
    .argument("<files...>", "trace and log files, folders of them, or - for standard input")
    .option("--config <file>", "the rules (default: $SPANJUDGE_CONFIG, then ./spanjudge.yaml)")
    .addOption(new Option("--format <format>", "the report").choices(["table", "json", "junit"]).default("table"))
    .option("--strict", "also exit with 1 when a score is inconclusive")
    .addHelpText("after", "\nExits with 0, with 1 if a score is fail or error, or with 2 for bad input or no traces.")
    .action(async (files: string[], options: CheckOptions) => {
      const { checkFiles } = await import("./action.js");
      process.exitCode = await checkFiles(files, options);
    });
}

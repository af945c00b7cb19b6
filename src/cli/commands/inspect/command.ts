import { Command, Option } from "commander";
import type { InspectOptions } from "./action.js";

export function inspectCommand(): Command {
  return new Command("inspect")
    .description("show what Spanjudge understands of trace files")
    .argument("<files...>", "trace and log files, folders of them, or - for standard input")
    .option("--config <file>", "how to read the traces (default: $SPANJUDGE_CONFIG, then ./spanjudge.yaml)")
    .addOption(new Option("--format <format>", "the report").choices(["tree", "json"]).default("tree"))
    .action(async (files: string[], options: InspectOptions) => {
      const { inspectFiles } = await import("./action.js");
      await inspectFiles(files, options);
    });
}

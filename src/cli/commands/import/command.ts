import { Command } from "commander";
import { serverOption } from "../../service-client.js";
import type { ImportOptions } from "./action.js";

export function importCommand(): Command {
  return new Command("import")
    .description("send trace files to a running service")
    .argument("<files...>", "trace and log files, folders, or - for standard input")
    .addOption(serverOption())
    .option(
      "--config <file>",
      "redact by this config before sending (default: $SPANJUDGE_CONFIG, then ./spanjudge.yaml)",
    )
    .action(async (files: string[], options: ImportOptions) => {
      const { importFiles } = await import("./action.js");
      process.exitCode = await importFiles(files, options);
    });
}

import { Command, Option } from "commander";
import type { ListOptions } from "./action.js";

export function evaluatorsCommand(): Command {
  return new Command("evaluators")
    .description("list every check with its arguments")
    .argument("[name]", "one check, in full")
    .option("--config <file>", "a config whose plugins' checks to include")
    .addOption(new Option("--format <format>", "the report").choices(["table", "json", "markdown"]).default("table"))
    .action(async (name: string | undefined, options: ListOptions) => {
      const { listEvaluators } = await import("./action.js");
      await listEvaluators(name, options);
    });
}

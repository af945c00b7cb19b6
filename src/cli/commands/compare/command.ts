import { Command, Option } from "commander";
import { numberWhere } from "../../options/numbers.js";
import type { CompareOptions } from "./action.js";

const tolerance = numberWhere(
  (value) => value >= 0 && value <= 1,
  "a number from 0 to 1, such as 0.02 for two points of pass rate",
);

export function compareCommand(): Command {
  return new Command("compare")
    .description("compare two experiments, and fail if the second is worse")
    .argument("<before>", "the baseline's report, from run --format json")
    .argument("<after>", "the new version's report")
    .addOption(new Option("--format <format>", "the report").choices(["table", "json", "markdown"]).default("table"))
    .addOption(
      new Option("--fail-on <what>", "any regression, only one whose interval lies below zero, or nothing")
        .choices(["regression", "significant", "never"])
        .default("regression"),
    )
    .option("--tolerance <drop>", "how far a rule's pass rate or mean may fall, from 0 to 1", tolerance, 0)
    .addHelpText(
      "after",
      "\nExits with 0, with 1 for a regression, or with 2 for bad input or an inconclusive comparison.",
    )
    .action(async (before: string, after: string, options: CompareOptions) => {
      const { compareFiles } = await import("./action.js");
      process.exitCode = await compareFiles(before, after, options);
    });
}

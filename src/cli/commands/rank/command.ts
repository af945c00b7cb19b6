import { Command, Option } from "commander";
import { wholeNumber } from "../../options/numbers.js";
import { print } from "../../reports/output.js";
import type { RankOptions } from "./action.js";

export function rankCommand(): Command {
  return new Command("rank")
    .description("rate versions by a judge that compares their answers in pairs")
    .argument("[files...]", "a JSON report of `run` for each version, or CSV files of queries, answers and documents")
    .option("--queries <file>", "a CSV file with qid and query")
    .option("--answers <file>", "a CSV file with qid, agent and answer")
    .option("--documents <file>", "a CSV file with qid, did and document")
    .option("--config <file>", "the models (default: $SPANJUDGE_CONFIG, then ./spanjudge.yaml)")
    .option("--model <name>", "the judge, one of the config's models")
    .option("--rubric <text>", "what makes an answer better")
    .option("--expertise <field>", "judge as an expert in this field would")
    .option("--grade-documents", "grade the documents first, and show the judge the relevant ones")
    .option("--max-games <n>", "play a sample of this many games, at two calls each", wholeNumber(1))
    .option("--seed <n>", "for the sample and the intervals", wholeNumber(0), 0)
    .addOption(new Option("--format <format>", "the report").choices(["table", "json"]).default("table"))
    .addHelpText("after", "\nExits with 0, with 1 if a game ended in an error, or with 2 for bad input.")
    .action(async (files: string[], options: RankOptions) => {
      const { rankFiles } = await import("./action.js");
      const { lines, code } = await rankFiles(files, options);
      await print(lines);
      process.exitCode = code;
    });
}

import { Command } from "commander";
import { numberWhere, wholeNumber } from "../../options/numbers.js";
import type { SuggestOptions } from "./action.js";

const share = numberWhere((value) => value > 0 && value <= 1, "a share above 0 and at most 1, such as 0.9");

export function suggestCommand(): Command {
  return new Command("suggest")
    .description("propose the rules that traces almost always keep, as a config on standard output")
    .argument("<files...>", "trace and log files, folders of them, or - for standard input")
    .option("--config <file>", "how to read the traces (default: $SPANJUDGE_CONFIG, then ./spanjudge.yaml)")
    .option("--min-support <share>", "the least share of a rule's verdicts that are passes", share, 0.9)
    .option("--min-count <n>", "the fewest traces or conversations that must keep a rule", wholeNumber(1), 5)
    .action(async (files: string[], options: SuggestOptions) => {
      const { suggestFromFiles } = await import("./action.js");
      await suggestFromFiles(files, options);
    });
}

import { Command } from "commander";
import { InputError } from "../../../util/errors.js";
import { numberWhere, wholeNumber } from "../../options/numbers.js";
import { time } from "../../options/time.js";
import { serverOption } from "../../service-client.js";
import type { SuggestOptions } from "./action.js";

const SERVICE_FLAGS = ["url", "service", "from", "to", "limit"];

const share = numberWhere((value) => value > 0 && value <= 1, "a share above 0 and at most 1, such as 0.9");

export function suggestCommand(): Command {
  return new Command("suggest")
    .description("propose the rules that traces almost always keep, as a config on standard output")
    .argument("[files...]", "trace and log files, folders of them, or - for standard input (default: the service)")
    .addOption(serverOption())
    .option("--service <name>", "only this service's traces")
    .option("--from <time>", "only from this time on", time)
    .option("--to <time>", "only before this time", time)
    .option("--limit <n>", "the most traces to read from the service", wholeNumber(1), 1000)
    .option("--config <file>", "how to read the traces (default: $SPANJUDGE_CONFIG, then ./spanjudge.yaml)")
    .option("--min-support <share>", "the least share of a rule's verdicts that are passes", share, 0.9)
    .option("--min-count <n>", "the fewest traces or conversations that must keep a rule", wholeNumber(1), 5)
    .action(async (files: string[], options: SuggestOptions, command: Command) => {
      const flag = SERVICE_FLAGS.find((name) => command.getOptionValueSource(name) === "cli");
      if (flag && files.length > 0)
        throw new InputError("usage", `--${flag} is for reading a service. Drop it, or name no files.`);
      const { suggest } = await import("./action.js");
      await suggest(files, options);
    });
}

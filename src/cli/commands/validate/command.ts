import { Command } from "commander";
import { InputError } from "../../../util/errors.js";
import { counted, printable } from "../../../util/phrases.js";

const CONFIG_HELP = "the config (default: $SPANJUDGE_CONFIG, then ./spanjudge.yaml)";

async function validate(argument: string | undefined, options: { config?: string }): Promise<void> {
  if (argument && options.config && argument !== options.config) {
    throw new InputError("invalid", "Two configs were named. Name one, as FILE or with --config.");
  }
  const [{ configFile }, { readConfig }] = await Promise.all([
    import("../../load-inputs.js"),
    import("../../../config/load.js"),
  ]);
  const file = configFile(argument || options.config);
  if (file === undefined) {
    const hint = "Name a file, set SPANJUDGE_CONFIG, or write ./spanjudge.yaml.";
    throw new InputError("no_config", `There is no config to validate. ${hint}`);
  }
  const { rules } = await readConfig(file);
  const disabled = rules.filter((rule) => !rule.enabled).length;
  console.log(
    `${printable(file)} is valid: ${counted(rules.length, "rule")}${disabled ? `, ${disabled} disabled` : ""}`,
  );
}

export function validateCommand(): Command {
  return new Command("validate")
    .description("check a config without scoring anything")
    .argument("[file]", CONFIG_HELP)
    .option("--config <file>", "the same as [file]")
    .addHelpText("after", "\nExits with 0, or with 2 and lists each error with its line.")
    .action(validate);
}

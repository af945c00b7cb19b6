import { Command } from "commander";

export function initCommand(): Command {
  return new Command("init")
    .description("write a starter config, and its schema for editors")
    .argument("[file]", "the config to write", "spanjudge.yaml")
    .option("--force", "replace the config and the schema if they exist")
    .action(async (file: string, { force = false }: { force?: boolean }) => {
      const { writeStarter } = await import("./action.js");
      await writeStarter(file, force);
    });
}

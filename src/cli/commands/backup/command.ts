import { Command, Option } from "commander";

export function backupCommand(): Command {
  return new Command("backup")
    .description("write a consistent copy of a SQLite store, even while it is served")
    .argument("<file>", "the file to make; it must not exist")
    .addOption(new Option("--db <file>", "the store").env("SPANJUDGE_DB").default("spanjudge.db"))
    .action(async (file: string, { db }: { db: string }) => {
      const { backUp } = await import("../../../store/db/backup.js");
      const bytes = backUp(db, file);
      console.log(`Backed up ${db} to ${file} (${bytes} bytes).`);
    });
}

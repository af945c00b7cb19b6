import { Command } from "commander";

export function copyCommand(): Command {
  return new Command("copy")
    .description("copy a SQLite store into an empty PostgreSQL database")
    .requiredOption("--from <file>", "the SQLite store")
    .requiredOption("--to <url>", "the postgres:// URL of an empty database")
    .action(async ({ from, to }: { from: string; to: string }) => {
      const { copyStore } = await import("../../../store/db/copy.js");
      const counts = Object.entries(await copyStore(from, to));
      for (const [table, rows] of counts) console.log(`${String(rows).padStart(12)}  ${table}`);
      console.log(`Copied ${counts.length} tables, and checked their row counts.`);
    });
}

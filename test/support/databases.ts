import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { startPostgres } from "./postgres.js";

/**
 * Both databases, for `describe.each`. `fresh()` returns the location of an empty one. Call it at a file's top level.
 */
export function bothDatabases() {
  const folder = mkdtempSync(join(tmpdir(), "spanjudge-"));
  let files = 0;
  let postgres;
  afterAll(async () => {
    rmSync(folder, { recursive: true, force: true });
    await (await postgres)?.stop();
  });
  return [
    { name: "SQLite", fresh: async () => join(folder, `${++files}.db`) },
    {
      name: "PostgreSQL",
      async fresh() {
        postgres ??= startPostgres();
        return (await postgres).fresh();
      },
    },
  ];
}

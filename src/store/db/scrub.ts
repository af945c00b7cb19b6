import type { Database, Sql } from "./database.js";

/** Freed space within a page is always zeroed, which costs no writes. Zeroing whole freed pages does. */
export const scrubPages = (sql: Sql, all: boolean) => sql.query(`PRAGMA secure_delete = ${all ? "ON" : "FAST"}`);

/** Makes SQLite overwrite the pages that `work` frees. */
export async function scrubbing<T>({ shared }: Database, sql: Sql, work: () => Promise<T>): Promise<T> {
  if (shared) return work();
  await scrubPages(sql, true);
  try {
    return await work();
  } finally {
    await scrubPages(sql, false);
  }
}

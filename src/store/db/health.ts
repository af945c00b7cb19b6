import { randomBytes } from "node:crypto";
import type { Database } from "./database.js";

export interface Health {
  /** Whether more than this many traces are due and have not had their first pass. Counting stops at the limit. */
  dueExceeds(limit: number, now: number): Promise<boolean>;
  /** Writes this many bytes and deletes them again. Throws if the database cannot store them. */
  probe(bytes: number): Promise<void>;
}

export const sqlHealth = (database: Database): Health => ({
  async dueExceeds(limit, now) {
    const text = "SELECT 1 FROM traces WHERE due_at <= ? ORDER BY due_at LIMIT 1 OFFSET ?";
    return (await database.query(text, [now, limit])).length > 0;
  },

  async probe(bytes) {
    // Random bytes cannot be compressed. Two commits are needed, or SQLite would never write the bytes to disk.
    const filler = randomBytes(bytes);
    await database.transaction((sql) => sql.query("INSERT INTO probes (filler) VALUES (?)", [filler]), {
      redoable: true,
    });
    await database.transaction((sql) => sql.query("DELETE FROM probes"), { redoable: true, lock: "probes" });
  },
});

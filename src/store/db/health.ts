import { randomBytes } from "node:crypto";
import type { Database } from "./database.js";

export interface Health {
  /** Whether more than this many traces are due and have not had their first pass. It counts no further than that. */
  dueExceeds(limit: number, now: number): Promise<boolean>;
  /** Commits this many bytes and leaves nothing behind. Throws where the database cannot take them. */
  probe(bytes: number): Promise<void>;
}

export const sqlHealth = (database: Database): Health => ({
  async dueExceeds(limit, now) {
    const text = "SELECT 1 FROM traces WHERE due_at <= ? ORDER BY due_at LIMIT 1 OFFSET ?";
    return (await database.query(text, [now, limit])).length > 0;
  },

  async probe(bytes) {
    // Random, so that they cannot be compressed; and two commits, or SQLite would never write them.
    const filler = randomBytes(bytes);
    await database.transaction((sql) => sql.query("INSERT INTO probes (filler) VALUES (?)", [filler]), {
      redoable: true,
    });
    await database.transaction((sql) => sql.query("DELETE FROM probes"), { redoable: true, lock: "probes" });
  },
});

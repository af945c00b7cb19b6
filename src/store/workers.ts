import type { Database } from "./db/database.js";

/** A node that scores, with the rules of its config file. Nodes with the same rules have the same fingerprint. */
export interface Worker<Definition> {
  id: string;
  fingerprint: string;
  rules: readonly Definition[];
}

/** The nodes that share a database. Their config files differ during a rolling restart. */
export interface WorkerRoster<Definition> {
  /** Adds a node, or renews its entry. */
  announce(worker: Worker<Definition>, now: number): Promise<void>;
  leave(id: string): Promise<void>;
  /** The file rules of the live nodes that have another fingerprint. */
  otherRules(fingerprint: string, now: number): Promise<Definition[]>;
}

/** A node that has not renewed its entry for this long is gone. */
const PRESENCE_MS = 30_000;

export function sqlWorkerRoster<Definition>(database: Database): WorkerRoster<Definition> {
  if (!database.shared) return { announce: async () => {}, leave: async () => {}, otherRules: async () => [] };
  return {
    announce: ({ id, fingerprint, rules }, now) =>
      database.transaction(
        async (sql) => {
          await sql.query("DELETE FROM workers WHERE seen_at < ?", [now - PRESENCE_MS]);
          if ((await sql.query("UPDATE workers SET seen_at = ? WHERE id = ? RETURNING id", [now, id])).length > 0)
            return;
          const text = "INSERT INTO workers (id, fingerprint, rules, seen_at) VALUES (?, ?, ?, ?)";
          await sql.query(text, [id, fingerprint, JSON.stringify(rules), now]);
        },
        { redoable: true },
      ),

    async leave(id) {
      await database.query("DELETE FROM workers WHERE id = ?", [id]);
    },

    async otherRules(fingerprint, now) {
      const text = "SELECT rules FROM workers WHERE fingerprint <> ? AND seen_at >= ? ORDER BY id";
      const rows = await database.query<{ rules: string }>(text, [fingerprint, now - PRESENCE_MS]);
      return rows.flatMap(({ rules }) => JSON.parse(rules) as Definition[]);
    },
  };
}

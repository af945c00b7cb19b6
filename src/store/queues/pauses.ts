import type { Database } from "../db/database.js";
import { iso } from "../db/paging.js";

export interface Pause {
  rule: string;
  reason: string;
  since: string;
}

/** The rules that are paused because the model provider rejects their API key. */
export interface PauseStore {
  all(): Promise<Pause[]>;
  pause(rule: string, reason: string, now: number): Promise<void>;
  /** If the rule is paused, ends the pause and makes the jobs that wait for a retry due now. */
  resume(rule: string, now: number): Promise<void>;
}

export const sqlPauseStore = (database: Database): PauseStore => ({
  async all() {
    const rows = await database.query<Omit<Pause, "since"> & { since: number }>(
      "SELECT rule, reason, since FROM pauses ORDER BY rule",
    );
    return rows.map((row) => ({ ...row, since: iso(row.since) }));
  },

  async pause(rule, reason, now) {
    const text =
      "INSERT INTO pauses (rule, reason, since) VALUES (?, ?, ?) ON CONFLICT (rule) DO UPDATE SET reason = excluded.reason";
    await database.transaction((sql) => sql.query(text, [rule, reason, now]), { redoable: true });
  },

  resume: (rule, now) =>
    database.transaction(
      async (sql) => {
        const ended = await sql.query<Pause>("DELETE FROM pauses WHERE rule = ? RETURNING rule", [rule]);
        if (ended.length > 0)
          await sql.query("UPDATE jobs SET due_at = ?, retries = 0 WHERE rule = ? AND retries > 0", [now, rule]);
      },
      { redoable: true },
    ),
});

import type { Database } from "../db/database.js";
import { iso } from "../db/paging.js";

export interface Pause {
  rule: string;
  /** `model`: the provider refuses the account, and the rule's jobs wait. `budget`: its scores are `skip`. */
  cause: "model" | "budget";
  /** Outlives every trace, so it must hold no text from one. */
  reason: string;
  since: string;
}

/** The rules that cannot call their model. */
export interface PauseStore {
  all(now?: number): Promise<Pause[]>;
  /** Records that the provider refuses the rule's requests. The pause ends at `until`, unless it is recorded again. */
  pause(rule: string, reason: string, now: number, until?: number): Promise<void>;
  /**
   * Records that the rule's budget is spent, unless the rule is already paused. The pause ends at `until`, or when the
   * rule gets a newer version, which may have another budget.
   */
  outOfBudget(rule: { name: string; version: number }, reason: string, now: number, until: number): Promise<void>;
  /** If the provider has paused the rule, ends the pause and makes the jobs that wait for a retry due now. */
  resume(rule: string, now: number): Promise<void>;
}

/** Takes the current time as its parameter. */
const HAS_ENDED = `((ends_at IS NOT NULL AND ends_at <= ?) OR EXISTS (
  SELECT 1 FROM definitions WHERE kind = 'rule' AND name = pauses.rule AND version > pauses.budget_version))`;

const INSERT = "INSERT INTO pauses (rule, reason, since, ends_at, budget_version) VALUES (?, ?, ?, ?, ?)";

export function sqlPauseStore(database: Database): PauseStore {
  // A pause that has ended is deleted first, so that the new one gets its own `since`.
  const record = (rule: string, now: number, text: string, rest: (string | number | null)[]) =>
    database.transaction(
      async (sql) => {
        await sql.query(`DELETE FROM pauses WHERE rule = ? AND ${HAS_ENDED}`, [rule, now]);
        await sql.query(text, [rule, ...rest]);
      },
      { redoable: true },
    );

  return {
    async all(now = Date.now()) {
      const rows = await database.query<Omit<Pause, "since"> & { since: number }>(
        `SELECT rule, CASE WHEN budget_version IS NULL THEN 'model' ELSE 'budget' END AS cause, reason, since
         FROM pauses WHERE NOT ${HAS_ENDED} ORDER BY rule`,
        [now],
      );
      return rows.map((row) => ({ ...row, since: iso(row.since) }));
    },

    pause: (rule, reason, now, until) =>
      record(
        rule,
        now,
        `${INSERT} ON CONFLICT (rule) DO UPDATE SET reason = excluded.reason, ends_at = excluded.ends_at, budget_version = NULL`,
        [reason, now, until ?? null, null],
      ),

    outOfBudget: ({ name, version }, reason, now, until) =>
      record(name, now, `${INSERT} ON CONFLICT DO NOTHING`, [reason, now, until, version]),

    resume: (rule, now) =>
      database.transaction(
        async (sql) => {
          const text = "DELETE FROM pauses WHERE rule = ? AND budget_version IS NULL RETURNING rule";
          const ended = await sql.query<Pause>(text, [rule]);
          if (ended.length > 0)
            await sql.query("UPDATE jobs SET due_at = ?, retries = 0 WHERE rule = ? AND retries > 0", [now, rule]);
        },
        { redoable: true },
      ),
  };
}

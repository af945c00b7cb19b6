import type { Scope } from "../../rules/rule.js";
import type { Database } from "../db/database.js";
import { FIRST_PASS } from "./job.js";

/** A trace in the trace queue, or a job. Without `rule`, it is the subject's first pass. */
interface Work {
  scope: Scope;
  subject: string;
  rule?: string;
}

export interface AttemptStore {
  /** Corrects the attempts of claimed work. Work that has started over, because more data arrived, is left alone. */
  add(work: readonly Work[], change: 1 | -1): Promise<void>;
}

export const sqlAttemptStore = (database: Database): AttemptStore => ({
  add: (work, change) =>
    database.transaction(
      async (sql) => {
        const update = "SET attempts = attempts + ? WHERE attempts > 1";
        for (const { scope, subject, rule = FIRST_PASS } of work) {
          if (scope === "trace" && rule === FIRST_PASS)
            await sql.query(`UPDATE traces ${update} AND trace_id = ?`, [change, subject]);
          else
            await sql.query(`UPDATE jobs ${update} AND subject = ? AND scope = ? AND rule = ?`, [
              change,
              subject,
              scope,
              rule,
            ]);
        }
      },
      { redoable: true },
    ),
});

import type { ReplyCache, Spending, SpendStore } from "../models/cache-and-spending.js";
import type { Database } from "./db/database.js";

/** Replies are written by `withoutLateReplies`, which knows what was deleted. */
export const sqlReplyCache = (database: Database): Pick<ReplyCache, "get"> => ({
  async get(key) {
    const [row] = await database.query<{ body: string }>("SELECT body FROM replies WHERE key = ?", [key]);
    return row && JSON.parse(row.body);
  },
});

export const sqlSpendStore = (database: Database): SpendStore => ({
  spend: (rule, day, { calls, tokens }, budget) =>
    database.transaction(async (sql) => {
      await sql.query("INSERT INTO spending (rule, day, calls, tokens) VALUES (?, ?, 0, 0) ON CONFLICT DO NOTHING", [
        rule,
        day,
      ]);
      // One statement tests and adds, so that two nodes cannot both take the last call.
      const rows = await sql.query<Spending>(
        `UPDATE spending SET calls = calls + ?, tokens = tokens + ?
         WHERE rule = ? AND day = ? AND calls + ? <= ? AND tokens + ? <= ? RETURNING calls, tokens`,
        [
          calls,
          tokens,
          rule,
          day,
          calls,
          budget.calls_per_day ?? Number.MAX_SAFE_INTEGER,
          tokens,
          budget.tokens_per_day ?? Number.MAX_SAFE_INTEGER,
        ],
      );
      return rows.length > 0;
    }),

  async spent(rule, day) {
    const [row] = await database.query<Spending>("SELECT calls, tokens FROM spending WHERE rule = ? AND day = ?", [
      rule,
      day,
    ]);
    return row ?? { calls: 0, tokens: 0 };
  },
});

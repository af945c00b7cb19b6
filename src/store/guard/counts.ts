import type { Database } from "../db/database.js";
import { where } from "../db/paging.js";
import type { TallyFilter } from "../scores/stats.js";

/** The calls that a rule was run on, and what its objections asked for. */
export interface GuardCounts {
  checked: number;
  denied: number;
  asked: number;
  logged: number;
}

export interface GuardTally extends GuardCounts {
  rule: string;
  rule_version: number;
  /** The start of their minute. */
  starts_at: number;
}

export interface GuardCountStore {
  /** Atomic. Each rule, version and minute may occur only once. */
  add(tallies: readonly GuardTally[]): Promise<void>;
  /** Counts every minute that the range touches. Decisions have no service. */
  total(filter: Omit<TallyFilter, "service">): Promise<GuardCounts>;
}

export const GUARD_TALLY_MS = 60_000;
const COUNTS = ["checked", "denied", "asked", "logged"] as const;

export const sqlGuardCountStore = (database: Database): GuardCountStore => ({
  async add(tallies) {
    // All nodes lock the rows in one order.
    const rows = tallies
      .map((one) => [one.rule, one.starts_at, one.rule_version, ...COUNTS.map((name) => one[name])])
      .sort();
    const sums = COUNTS.map((name) => `${name} = guard_counts.${name} + excluded.${name}`);
    const text = `INSERT INTO guard_counts (rule, starts_at, rule_version, ${COUNTS}) VALUES (?, ?, ?, ?, ?, ?, ?)
      ON CONFLICT (rule, starts_at, rule_version) DO UPDATE SET ${sums}`;
    // A decision must not wait behind a flush to the disk that only counts need.
    await database.transaction((sql) => sql.queryEach(text, rows), { redoable: true });
  },

  async total({ rule, rule_version, from, to }) {
    const { clause, params } = where({
      "rule = ?": rule,
      "starts_at > ?": from === undefined ? undefined : from - GUARD_TALLY_MS,
      "starts_at < ?": to,
      "rule_version = ?": rule_version,
    });
    const sums = COUNTS.map((name) => `coalesce(sum(${name}), 0) AS ${name}`);
    const [row] = await database.query<GuardCounts>(`SELECT ${sums} FROM guard_counts ${clause}`, params);
    return row as GuardCounts;
  },
});

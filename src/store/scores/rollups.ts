import type { Status } from "../../evaluators/outcome.js";
import type { Sql } from "../db/database.js";

/** Widest first, in milliseconds. */
export const ROLLUP_WIDTHS = [3_600_000, 60_000] as const;
export const HISTOGRAM_BINS = 10;

export interface Tallied {
  rule: string;
  rule_version: number;
  service: string;
  status: Status;
  value: number | null;
  filed_at: number;
}

/** The tenth of 0..1 that a value lies in, or -1 for none. */
export const binOf = (value: number | null): number =>
  value === null ? -1 : Math.min(HISTOGRAM_BINS - 1, Math.floor(value * HISTOGRAM_BINS + 1e-9));

const DELETE_IF_EMPTY = `
  WITH given (rule, width, starts_at, rule_version, service, status, bin) AS (VALUES (?, ?, ?, ?, ?, ?, ?))
  DELETE FROM rollups WHERE n = 0 AND (rule, width, starts_at, rule_version, service, status, bin) IN (
    SELECT rule, CAST(width AS BIGINT), CAST(starts_at AS BIGINT), CAST(rule_version AS INTEGER), service, status,
      CAST(bin AS INTEGER) FROM given
  )`;

export async function tally(sql: Sql, added: readonly Tallied[], removed: readonly Tallied[]): Promise<void> {
  const changes = new Map<string, { key: (string | number)[]; n: number; total: number }>();
  // A batch's scores are mostly alike, so they are counted per minute first, and that is spread over the widths.
  const minutes = new Map<string, { like: Tallied; n: number; total: number }>();
  function count(score: Tallied, sign: number): void {
    const minute = Math.floor(score.filed_at / ROLLUP_WIDTHS[1]);
    const key = `${score.rule}\n${minute} ${score.rule_version} ${binOf(score.value)} ${score.status} ${score.service}`;
    const counted = minutes.get(key) ?? { like: score, n: 0, total: 0 };
    minutes.set(key, counted);
    counted.n += sign;
    counted.total += sign * (score.value ?? 0);
  }
  for (const score of added) count(score, 1);
  for (const score of removed) count(score, -1);

  for (const { like, n, total } of minutes.values()) {
    for (const width of ROLLUP_WIDTHS) {
      const key = [
        like.rule,
        width,
        like.filed_at - (like.filed_at % width),
        like.rule_version,
        like.service,
        like.status,
        binOf(like.value),
      ];
      const change = changes.get(key.join("\n")) ?? { key, n: 0, total: 0 };
      changes.set(key.join("\n"), { key, n: change.n + n, total: change.total + total });
    }
  }

  // Rows are locked in one order, so that two nodes cannot deadlock.
  const ordered = [...changes].sort(([a], [b]) => (a < b ? -1 : 1));
  await sql.queryEach(
    `INSERT INTO rollups (rule, width, starts_at, rule_version, service, status, bin, n, total) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)
     ON CONFLICT (rule, width, starts_at, rule_version, service, status, bin)
     DO UPDATE SET n = rollups.n + excluded.n, total = rollups.total + excluded.total`,
    ordered.map(([, { key, n, total }]) => [...key, n, total]),
  );
  await sql.queryEach(
    DELETE_IF_EMPTY,
    ordered.flatMap(([, { key, n }]) => (n < 0 ? [key] : [])),
  );
}

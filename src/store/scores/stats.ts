import type { Status } from "../../evaluators/outcome.js";
import type { Database } from "../db/database.js";
import { type TimeRange, where } from "../db/paging.js";
import { binOf, ROLLUP_WIDTHS } from "./rollups.js";

export interface TallyFilter extends TimeRange {
  rule: string;
  service?: string;
  rule_version?: number;
}

/** A count of a rule's scores that share a bucket, version, service, status and bin. */
export interface Tally {
  /** The start of their time bucket. */
  bucket: number;
  rule_version: number;
  service: string;
  status: Status;
  /** The tenth of 0..1 that their values lie in, or -1 if they have no value. */
  bin: number;
  n: number;
  /** The sum of their values. */
  total: number;
}

export interface StatsReader {
  /** Exact for any range. `bucketMs` is a whole number of minutes. Human scores are never counted. */
  tallies(filter: TallyFilter, bucketMs: number): Promise<Tally[]>;
  /** The `filed_at` time of the rule's oldest score, rounded down to the minute. */
  since(rule: string): Promise<number | undefined>;
  /** The services of the stored traces, sorted by name. */
  services(): Promise<string[]>;
}

/** Later than any score, and on a boundary of every width. */
const END_OF_TIME = 3_600_000 * 2 ** 26;

/** Covers a range with the widest roll-ups that fit. Width 0 is what is left at the ends, to be read score by score. */
function cover(from: number, to: number, widths: readonly number[]): { width: number; from: number; to: number }[] {
  if (from >= to) return [];
  const [width, ...narrower] = widths;
  if (width === undefined) return [{ width: 0, from, to }];
  const [start, end] = [Math.ceil(from / width) * width, Math.floor(to / width) * width];
  if (start >= end) return cover(from, to, narrower);
  return [...cover(from, start, narrower), { width, from: start, to: end }, ...cover(end, to, narrower)];
}

export function sqlStatsReader(database: Database): StatsReader {
  const alike = (filter: TallyFilter) => ({ "rule = ?": filter.rule, "service = ?": filter.service });

  function fromRollups(filter: TallyFilter, width: number): Promise<Tally[]> {
    const { clause, params } = where({
      ...alike(filter),
      "width = ?": width,
      "starts_at >= ?": filter.from,
      "starts_at < ?": filter.to,
      "rule_version = ?": filter.rule_version,
    });
    const text = `SELECT starts_at AS bucket, rule_version, service, status, bin, n, total FROM rollups ${clause} AND n > 0`;
    return database.query<Tally>(text, params);
  }

  async function fromScores(filter: TallyFilter): Promise<Tally[]> {
    // The roll-ups of these minutes say which index ranges hold any scores.
    const [, minute] = ROLLUP_WIDTHS;
    const { clause, params } = where({
      ...alike(filter),
      "width = ?": minute,
      "starts_at > ?": (filter.from ?? 0) - minute,
      "starts_at < ?": filter.to,
    });
    const found = await database.query<{ status: Status; service: string }>(
      `SELECT DISTINCT status, service FROM rollups ${clause}`,
      params,
    );
    if (found.length === 0) return [];
    const { inList } = database.dialect;
    const distinct = (column: "status" | "service") => [...new Set(found.map((kind) => kind[column]))];
    const rows = await database.query<Omit<Tally, "bin" | "total"> & { value: number | null }>(
      `SELECT min(filed_at) AS bucket, rule_version, service, status, value, count(*) AS n FROM scores
       WHERE rule = ? AND status ${inList} AND source = 'rule' AND service ${inList} AND filed_at >= ? AND filed_at < ?
       GROUP BY filed_at / 60000, rule_version, service, status, value`,
      [filter.rule, distinct("status"), distinct("service"), filter.from ?? 0, filter.to ?? END_OF_TIME],
    );
    return rows
      .filter((row) => filter.rule_version === undefined || row.rule_version === filter.rule_version)
      .map(({ value, ...row }) => ({ ...row, bin: binOf(value), total: (value ?? 0) * row.n }));
  }

  return {
    async tallies(filter, bucketMs) {
      const widths = ROLLUP_WIDTHS.filter((width) => bucketMs % width === 0);
      const parts = await Promise.all(
        cover(filter.from ?? 0, filter.to ?? END_OF_TIME, widths).map(({ width, from, to }) =>
          width > 0 ? fromRollups({ ...filter, from, to }, width) : fromScores({ ...filter, from, to }),
        ),
      );
      return parts.flat().map((row) => ({ ...row, bucket: row.bucket - (row.bucket % bucketMs) }));
    },

    async since(rule) {
      const [row] = await database.query<{ starts_at: number }>(
        "SELECT starts_at FROM rollups WHERE rule = ? AND width = ? AND n > 0 ORDER BY starts_at LIMIT 1",
        [rule, ROLLUP_WIDTHS[1]],
      );
      return row?.starts_at;
    },

    async services() {
      // One step in the index for each service, where DISTINCT would read every trace.
      const first = (condition: string) =>
        `(SELECT service FROM traces WHERE service > ${condition} AND span_count > 0 ORDER BY service LIMIT 1)`;
      const rows = await database.query<{ name: string }>(
        `WITH RECURSIVE found (name) AS (
           SELECT ${first("''")} UNION ALL SELECT ${first("found.name")} FROM found WHERE name IS NOT NULL
         ) SELECT name FROM found WHERE name IS NOT NULL`,
      );
      return rows.map(({ name }) => name);
    },
  };
}

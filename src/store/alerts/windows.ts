import type { Alert } from "../../config/alerts.js";
import { STATUSES, type Status } from "../../evaluators/outcome.js";
import { countStatuses, type StatusCounts } from "../../rules/score.js";
import { indexable, type Sql } from "../db/database.js";
import { type Position, where } from "../db/paging.js";
import { ROLLUP_WIDTHS } from "../scores/rollups.js";
import { SCORE_COLUMNS, type ScoreRow, scoreOf } from "../scores/rows.js";

const [HOUR, MINUTE] = ROLLUP_WIDTHS;
/** A longer window starts on a whole minute, so that the roll-ups alone count it. */
const EXACT_UP_TO_MS = 15 * MINUTE;
const PAGE = { first: 4, later: 500 };

export const windowMs = (alert: Alert): number => Math.round(alert.window_seconds * 1000);

/** The first millisecond of the window that ends at `end` (inclusive). */
export function windowStart(alert: Alert, end: number): number {
  const start = end + 1 - windowMs(alert);
  return windowMs(alert) > EXACT_UP_TO_MS ? start - (start % MINUTE) : start;
}

const watched = ({ rule, service }: Alert) => ({ "rule = ?": rule, "service = ?": service && indexable(service) });

/** Uses one statement, to read one snapshot. Only the partial minute at the start is counted from individual scores. */
async function countsFrom(sql: Sql, alert: Alert, from: number): Promise<StatusCounts> {
  const [minute, hour] = [Math.ceil(from / MINUTE) * MINUTE, Math.ceil(from / HOUR) * HOUR];
  const { clause, params } = where(watched(alert));
  const rollups = `SELECT status, sum(n) AS n FROM rollups ${clause} AND width = ? AND starts_at >= ?`;
  const rows = await sql.query<{ status: Status; n: number }>(
    `SELECT status, (
       SELECT count(*) FROM scores s WHERE s.rule = k.rule AND s.status = k.status AND s.source = k.source
       AND s.service = k.service AND s.filed_at >= ? AND s.filed_at < ?
     ) AS n FROM score_kinds k ${clause} AND source = 'rule'
     UNION ALL ${rollups} AND starts_at < ? GROUP BY status
     UNION ALL ${rollups} GROUP BY status`,
    [from, minute, ...params, ...params, MINUTE, minute, hour, ...params, HOUR, hour],
  );
  const counts = countStatuses([]);
  for (const { status, n } of rows) counts[status] += n;
  return counts;
}

/** Counts the window that ends now, including scores saved by a node whose clock runs ahead. */
export const currentCounts = (sql: Sql, alert: Alert, now: number): Promise<StatusCounts> =>
  countsFrom(sql, alert, windowStart(alert, now));

export async function pastCounts(sql: Sql, alert: Alert, end: number): Promise<StatusCounts> {
  // In this order, a score that arrives in between can only make a count too low.
  const counts = await currentCounts(sql, alert, end);
  const later = await countsFrom(sql, alert, end + 1);
  for (const status of STATUSES) counts[status] = Math.max(0, counts[status] - later[status]);
  return counts;
}

/**
 * For a backfilled score, `filed_at` is the trace's arrival time. For a live score, it is the score's creation time.
 */
const isLive = (row: ScoreRow): boolean => Date.parse(scoreOf(row).created_at) === row.filed_at;

/** The newest scores since `from` with the status that the alert watches. Excludes human and backfilled scores. */
export async function liveFailures(sql: Sql, alert: Alert, from: number, limit: number): Promise<ScoreRow[]> {
  const kind = { ...watched(alert), "status = ?": alert.on, "source = ?": "rule" };
  const kinds = where(kind);
  const services = await sql.query<{ service: string }>(
    `SELECT service FROM score_kinds ${kinds.clause}`,
    kinds.params,
  );
  const found: ScoreRow[] = [];
  for (const { service } of services) {
    const enough = found.length + limit;
    for (let before: Position | undefined; found.length < enough; ) {
      const size = before ? PAGE.later : PAGE.first;
      const { clause, params } = where(
        { ...kind, "service = ?": service, "filed_at >= ?": from },
        { "(filed_at, id) < (?, ?)": before },
      );
      const rows = await sql.query<ScoreRow>(
        `SELECT ${SCORE_COLUMNS} FROM scores ${clause} ORDER BY filed_at DESC, id DESC LIMIT ?`,
        [...params, size],
      );
      found.push(...rows.filter(isLive));
      const last = rows[size - 1];
      if (!last) break;
      before = [last.filed_at, last.id];
    }
  }
  return found.sort((a, b) => b.filed_at - a.filed_at || b.id - a.id).slice(0, limit);
}

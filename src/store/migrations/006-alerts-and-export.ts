import type { SqlDialect } from "../db/database.js";

export const alertsAndExport = ({ serial }: SqlDialect): string[] => [
  // failed_at is when the newest failure that the alert has seen was filed.
  `CREATE TABLE alerts (
    name TEXT PRIMARY KEY,
    state TEXT NOT NULL,
    since BIGINT NOT NULL,
    checked_at BIGINT NOT NULL,
    failed_at BIGINT NOT NULL
  )`,

  // Notices that await delivery. due_at is both the end of a lease and the time of the next try.
  `CREATE TABLE notices (
    id ${serial},
    alert TEXT NOT NULL,
    body TEXT NOT NULL,
    due_at BIGINT NOT NULL DEFAULT 0,
    attempts INTEGER NOT NULL DEFAULT 0
  )`,
  "CREATE INDEX notices_by_alert ON notices (alert, id)",

  // Scores that await export.
  `CREATE TABLE outbox (
    id ${serial},
    trace BIGINT NOT NULL,
    score_id TEXT NOT NULL,
    body TEXT NOT NULL,
    leased_until BIGINT NOT NULL DEFAULT 0
  )`,
  "CREATE INDEX outbox_by_trace ON outbox (trace)",
  "CREATE INDEX outbox_by_score ON outbox (score_id)",
];

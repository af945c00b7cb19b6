import type { SqlDialect } from "../db/database.js";

export const jobs = ({ serial }: SqlDialect): string[] => [
  // Scoring that happens apart from a trace's first pass. An empty rule stands for a conversation's first pass.
  // backfill is 0 for live work, which therefore sorts first.
  `CREATE TABLE jobs (
    id ${serial},
    scope TEXT NOT NULL,
    subject TEXT NOT NULL,
    rule TEXT NOT NULL,
    backfill BIGINT NOT NULL,
    revision INTEGER NOT NULL DEFAULT 1,
    due_at BIGINT NOT NULL,
    leased_until BIGINT NOT NULL DEFAULT 0,
    attempts INTEGER NOT NULL DEFAULT 0,
    retries INTEGER NOT NULL DEFAULT 0,
    UNIQUE (subject, scope, rule)
  )`,
  "CREATE INDEX jobs_due ON jobs (rule, backfill, due_at)",

  // A backfill walks its traces from the newest down; position is how far it has come.
  `CREATE TABLE backfills (
    id ${serial},
    rule TEXT NOT NULL,
    rule_version INTEGER NOT NULL,
    scope TEXT NOT NULL,
    selection TEXT NOT NULL,
    position TEXT,
    state TEXT NOT NULL,
    total BIGINT NOT NULL,
    queued BIGINT NOT NULL DEFAULT 0,
    passed_over BIGINT NOT NULL DEFAULT 0,
    created_at BIGINT NOT NULL,
    ended_at BIGINT
  )`,
  "CREATE INDEX backfills_by_state ON backfills (state)",
];

import type { SqlDialect } from "../db/database.js";

export const guard = ({ serial }: SqlDialect): string[] => [
  // `subject` is a hash, because the row outlives its entries to say that they are lost. `oldest_at` is then null.
  `CREATE TABLE guard_records (
    id ${serial},
    subject TEXT NOT NULL UNIQUE,
    version BIGINT NOT NULL,
    truncated INTEGER NOT NULL,
    oldest_at BIGINT,
    changed_at BIGINT NOT NULL
  )`,
  "CREATE INDEX guard_records_by_age ON guard_records (oldest_at)",
  // `version` is that of the record when the entry was last written.
  `CREATE TABLE guard_entries (
    record BIGINT NOT NULL,
    seq BIGINT NOT NULL,
    version BIGINT NOT NULL,
    made_at BIGINT NOT NULL,
    body TEXT NOT NULL,
    PRIMARY KEY (record, seq)
  )`,
  `CREATE TABLE guard_counts (
    rule TEXT NOT NULL,
    starts_at BIGINT NOT NULL,
    rule_version INTEGER NOT NULL,
    checked BIGINT NOT NULL,
    denied BIGINT NOT NULL,
    asked BIGINT NOT NULL,
    logged BIGINT NOT NULL,
    PRIMARY KEY (rule, starts_at, rule_version)
  )`,
];

import type { SqlDialect } from "../db/database.js";

export const experiments = ({ serial, bytes }: SqlDialect): string[] => [
  // heading is what a list shows, as JSON. report is packed JSON. digest is the id that users see.
  `CREATE TABLE experiments (
    id ${serial},
    digest TEXT NOT NULL UNIQUE,
    received_at BIGINT NOT NULL,
    heading TEXT NOT NULL,
    report ${bytes} NOT NULL
  )`,
  "CREATE INDEX experiments_by_time ON experiments (received_at, id)",
];

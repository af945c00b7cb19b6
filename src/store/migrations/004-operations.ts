import type { SqlDialect } from "../db/database.js";

export const operations = ({ bytes }: SqlDialect): string[] => [
  // Marks on conversations that lost a turn, and on traces whose replies must not be cached again. The ids are
  // hashed, since they may be all that is left of a deleted user.
  "CREATE TABLE losses (subject_hash TEXT PRIMARY KEY, lost_at BIGINT NOT NULL)",
  "CREATE INDEX losses_by_time ON losses (lost_at)",
  "CREATE INDEX replies_by_time ON replies (created_at)",

  // Written and emptied again, to learn whether the database takes writes.
  `CREATE TABLE probes (filler ${bytes} NOT NULL)`,
];

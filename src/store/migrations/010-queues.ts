export const queues = (): string[] => [
  // When new data first put off the scoring of a pending trace or a job, and when it was last scored regardless.
  ...["traces", "jobs"].flatMap((table) => [
    `ALTER TABLE ${table} ADD COLUMN put_off_at BIGINT`,
    `ALTER TABLE ${table} ADD COLUMN interim_at BIGINT`,
  ]),
  "ALTER TABLE jobs ADD COLUMN interim INTEGER NOT NULL DEFAULT 0",
  "ALTER TABLE jobs ADD COLUMN blocked INTEGER NOT NULL DEFAULT 0",
  "ALTER TABLE jobs ADD COLUMN timeouts INTEGER NOT NULL DEFAULT 0",
  "CREATE INDEX jobs_put_off ON jobs (put_off_at) WHERE put_off_at IS NOT NULL",

  "ALTER TABLE backfills ADD COLUMN errors BIGINT NOT NULL DEFAULT 0",

  // The nodes that score, each with the rules of its config file.
  "CREATE TABLE workers (id TEXT PRIMARY KEY, fingerprint TEXT NOT NULL, rules TEXT NOT NULL, seen_at BIGINT NOT NULL)",
];

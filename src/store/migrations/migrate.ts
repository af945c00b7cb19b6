import { InputError } from "../../util/errors.js";
import type { Database, Sql } from "../db/database.js";
import { tracesAndScores } from "./001-traces-and-scores.js";
import { jobs } from "./002-jobs.js";
import { ledger } from "./003-ledger.js";
import { operations } from "./004-operations.js";
import { review } from "./005-review.js";
import { alertsAndExport } from "./006-alerts-and-export.js";
import { experiments } from "./007-experiments.js";
import { setAside } from "./008-set-aside.js";
import { pseudonymKey } from "./009-pseudonym-key.js";
import { queues } from "./010-queues.js";
import { retention } from "./011-retention.js";
import { alerts } from "./012-alerts.js";
import { pauses } from "./013-pauses.js";
import { guard } from "./014-guard.js";

/** A migration's number is its position in this list. Never edit a released migration: add another. */
const MIGRATIONS = [
  tracesAndScores,
  jobs,
  ledger,
  operations,
  review,
  alertsAndExport,
  experiments,
  setAside,
  pseudonymKey,
  queues,
  retention,
  alerts,
  pauses,
  guard,
];

export const MIGRATION_LOCK = "migrations";

/**
 * Migrates up to `format`, or to the newest format that this version knows, and returns the format reached. Call it
 * inside a transaction that holds the migration lock.
 */
export async function applyMigrations(sql: Sql, format = MIGRATIONS.length): Promise<number> {
  await sql.query("CREATE TABLE IF NOT EXISTS migrations (version INTEGER PRIMARY KEY, applied_at BIGINT NOT NULL)");
  const [row] = await sql.query<{ version: number | null }>("SELECT max(version) AS version FROM migrations");
  const found = row?.version ?? 0;
  if (found > MIGRATIONS.length) {
    throw new InputError(
      "newer_database",
      `The database has format ${found}, written by a newer Spanjudge; this one reads up to format ${MIGRATIONS.length}. Upgrade Spanjudge, or give --db another database. Nothing was changed.`,
    );
  }
  for (const [offset, migration] of MIGRATIONS.slice(found, format).entries()) {
    for (const statement of migration(sql.dialect)) await sql.query(statement);
    await sql.query("INSERT INTO migrations (version, applied_at) VALUES (?, ?)", [found + offset + 1, Date.now()]);
  }
  return Math.max(found, Math.min(format, MIGRATIONS.length));
}

/** Migrates the database to this version's format, atomically. Rejects a database with a newer format. */
export async function migrate(database: Database): Promise<void> {
  await database.transaction((sql) => applyMigrations(sql), { lock: MIGRATION_LOCK });
}

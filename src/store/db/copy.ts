import type Sqlite from "better-sqlite3";
import { InputError, messageOf } from "../../util/errors.js";
import { applyMigrations, MIGRATION_LOCK } from "../migrations/migrate.js";
import { connect, endLeases, isPostgres } from "../store.js";
import { openToRead } from "./backup.js";
import type { Param, Sql } from "./database.js";

const BATCH = { rows: 2000, bytes: 8 * 1024 * 1024 };

const quoted = (name: string) => `"${name.replaceAll('"', '""')}"`;
const sizeOf = (value: Param) => (value === null || typeof value === "number" ? 8 : value.length);

async function assertEmpty(sql: Sql): Promise<void> {
  const tables = await sql.query<{ name: string }>(
    "SELECT tablename AS name FROM pg_tables WHERE schemaname = current_schema() AND tablename <> 'migrations'",
  );
  for (const { name } of tables) {
    // The lock stops other writers, so the table stays empty until the copy fills it.
    await sql.query(`LOCK TABLE ${quoted(name)} IN EXCLUSIVE MODE`);
    if ((await sql.query(`SELECT 1 FROM ${quoted(name)} LIMIT 1`)).length === 0) continue;
    throw new InputError(
      "conflict",
      `The target is not empty: its table ${name} has rows. Give --to a new database. Nothing was changed.`,
    );
  }
}

/** Advances the table's id sequence, so that no id is reused, even the id of a deleted row. */
async function setSequence(source: Sqlite.Database, sql: Sql, table: string): Promise<void> {
  const columns = await sql.query<{ name: string }>(
    `SELECT column_name AS name FROM information_schema.columns
     WHERE table_schema = current_schema() AND table_name = ? AND is_identity = 'YES'`,
    [table],
  );
  const one = (text: string, ...params: string[]) =>
    Number(
      source
        .prepare(text)
        .pluck()
        .get(...params) ?? 0,
    );
  const counted = one("SELECT count(*) FROM sqlite_master WHERE name = 'sqlite_sequence'") > 0;
  for (const { name } of columns) {
    const last = Math.max(
      one(`SELECT max(${quoted(name)}) FROM ${quoted(table)}`),
      counted ? one("SELECT seq FROM sqlite_sequence WHERE name = ?", table) : 0,
    );
    await sql.query("SELECT setval(pg_get_serial_sequence(?, ?), ?, false)", [quoted(table), name, last + 1]);
  }
}

async function copyTable(source: Sqlite.Database, sql: Sql, table: string): Promise<number> {
  const select = source.prepare<[], Param[]>(`SELECT * FROM ${quoted(table)}`).raw();
  const columns = select.columns().map(({ name }) => quoted(name));
  const insert = `INSERT INTO ${quoted(table)} (${columns.join(", ")}) VALUES (${columns.map(() => "?").join(", ")})`;
  const batch: Param[][] = [];
  let [read, bytes] = [0, 0];
  for (const row of select.iterate()) {
    read++;
    batch.push(row);
    for (const value of row) bytes += sizeOf(value);
    if (batch.length < BATCH.rows && bytes < BATCH.bytes) continue;
    await sql.queryEach(insert, batch.splice(0));
    bytes = 0;
  }
  await sql.queryEach(insert, batch);

  const [written] = await sql.query<{ n: number }>(`SELECT count(*) AS n FROM ${quoted(table)}`);
  if (written?.n !== read) throw new Error(`the table ${table} has ${read} rows, and its copy ${written?.n}`);
  await setSequence(source, sql, table);
  await sql.query(`ANALYZE ${quoted(table)}`);
  return read;
}

async function copyAll(source: Sqlite.Database, sql: Sql): Promise<Record<string, number>> {
  await sql.query("SET LOCAL idle_in_transaction_session_timeout = 0");
  await assertEmpty(sql);
  // The copy has the source's format, and is upgraded like any store when it is first served.
  const format = Number(source.prepare("SELECT max(version) FROM migrations").pluck().get());
  if ((await applyMigrations(sql, format)) !== format) {
    throw new InputError(
      "conflict",
      "The two stores were made by different versions of Spanjudge. Use the version that serves the source, and give --to a new database. Nothing was changed.",
    );
  }
  const tables = source
    .prepare<[], string>(
      "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT GLOB 'sqlite_*' AND name <> 'migrations' ORDER BY rowid",
    )
    .pluck()
    .all();
  const counts: Record<string, number> = {};
  for (const table of tables) counts[table] = await copyTable(source, sql, table);
  await endLeases(sql);
  return counts;
}

/** Copies a snapshot of a SQLite store into an empty PostgreSQL database, atomically. Returns row counts by table. */
export async function copyStore(from: string, to: string): Promise<Record<string, number>> {
  if (!isPostgres(to)) throw new InputError("bad_database", "--to is the postgres:// URL of an empty database.");
  const source = openToRead(from, "--from");
  try {
    const target = await connect(to);
    source.exec("BEGIN");
    return await target.transaction((sql) => copyAll(source, sql), { lock: MIGRATION_LOCK }).finally(target.close);
  } catch (cause) {
    if (cause instanceof InputError) throw cause;
    const message = `The copy failed: ${messageOf(cause)}. No part of it was kept, so fix the cause and run it again.`;
    throw new InputError("copy_failed", message, { cause });
  } finally {
    source.close();
  }
}

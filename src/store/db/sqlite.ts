import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import Sqlite from "better-sqlite3";
import { InputError, messageOf } from "../../util/errors.js";
import { type Database, type Param, type Sql, type SqlDialect, StoreUnavailableError } from "./database.js";
import { inBlocks } from "./statements.js";

const dialect: SqlDialect = {
  inList: "IN (SELECT value FROM json_each(?))",
  skipLocked: "",
  forUpdate: "",
  serial: "INTEGER PRIMARY KEY AUTOINCREMENT",
  bytes: "BLOB",
};

const LOG_PAGES = 4000;
const TRANSIENT_CODES = /^SQLITE_(FULL|IOERR|BUSY|LOCKED|PROTOCOL|READONLY|CANTOPEN|NOMEM)/;

/** How SQLAlchemy, JDBC and libpq name a database. As a file's name, it would silently start an empty store. */
const CONNECTION_STRING = /^[a-z][\w+:]+:\/\/|^(?:host|hostaddr|dbname|user|server)=[^/\\]*[ ;]\w+=/i;

function connect(file: string): Sqlite.Database {
  if (CONNECTION_STRING.test(file)) {
    const message = "--db is the path of a SQLite file, or a URL such as postgres://user:password@host:port/database.";
    throw new InputError("bad_database", message);
  }
  try {
    mkdirSync(dirname(file), { recursive: true });
    const connection = new Sqlite(file);
    connection.pragma("journal_mode = WAL");
    connection.pragma("synchronous = FULL");
    // Trace ids are random, so commits keep rewriting the same index pages. A longer log copies each back less often.
    connection.pragma(`wal_autocheckpoint = ${LOG_PAGES}`);
    connection.pragma(`journal_size_limit = ${2 * LOG_PAGES * 4096}`);
    // Statements that touch many rows keep a journal of their own, which would otherwise go to a file.
    connection.pragma("temp_store = MEMORY");
    return connection;
  } catch (cause) {
    const message = `Cannot open the database ${file}: ${messageOf(cause)}. Give --db a Spanjudge store, or a new file in a folder that you can write to.`;
    throw new InputError("bad_database", message, { cause });
  }
}

/** Half a surrogate pair becomes U+FFFD, in a list too, or the list would not find what was stored. */
const wellFormed = <T>(value: T) => (typeof value === "string" ? value.toWellFormed() : value);
const bind = (param: Param) => (Array.isArray(param) ? JSON.stringify(param.map(wellFormed)) : wellFormed(param));

type Prepared = (params: unknown[]) => unknown[];

function prepare(connection: Sqlite.Database, text: string): Prepared {
  const statement = connection.prepare<unknown[], unknown[]>(text);
  if (!statement.reader) {
    return (params) => {
      statement.run(...params);
      return [];
    };
  }
  // Arguments and arrays cross the native boundary much faster than lists and objects do.
  const names = statement
    .raw()
    .columns()
    .map(({ name }) => name);
  return (params) =>
    statement.all(...params).map((values) => {
      const row: Record<string, unknown> = {};
      for (const [index, name] of names.entries()) row[name] = values[index];
      return row;
    });
}

export function openSqlite(file: string): Database {
  const connection = connect(file);
  const statements = new Map<string, Prepared>();
  let waitsForDisk = true;

  function run<Row>(text: string, params: readonly Param[]): Row[] {
    const prepared = statements.get(text) ?? prepare(connection, text);
    statements.set(text, prepared);
    return prepared(params.map(bind)) as Row[];
  }

  const sql: Sql = {
    dialect,
    query: async (text, params = []) => run(text, params),
    queryEach: async <Row>(text: string, rows: readonly (readonly Param[])[]) =>
      Array.from(inBlocks(text, rows), ([statement, params]) => run<Row>(statement, params)).flat(),
  };

  // There is one connection, so a statement from elsewhere must not run inside an open transaction.
  let queueTail: Promise<unknown> = Promise.resolve();
  function serialized<T>(work: () => Promise<T>, durable = true): Promise<T> {
    const result = queueTail.then(async () => {
      try {
        if (durable !== waitsForDisk) connection.pragma(`synchronous = ${durable ? "FULL" : "NORMAL"}`);
        waitsForDisk = durable;
        return await work();
      } catch (cause) {
        if (connection.inTransaction) connection.exec("ROLLBACK");
        const transient = cause instanceof Sqlite.SqliteError && TRANSIENT_CODES.test(cause.code);
        throw transient ? new StoreUnavailableError(`SQLite cannot write: ${cause.message}`, { cause }) : cause;
      }
    });
    queueTail = result.catch(() => {});
    return result;
  }

  return {
    dialect,
    shared: false,
    query: (text, params) => serialized(() => sql.query(text, params)),
    queryEach: (text, rows) => serialized(() => sql.queryEach(text, rows)),
    transaction: (work, options) =>
      serialized(async () => {
        await sql.query("BEGIN IMMEDIATE");
        const result = await work(sql);
        await sql.query("COMMIT");
        return result;
      }, !options?.redoable),
    close: () => serialized(async () => void connection.close()),
  };
}

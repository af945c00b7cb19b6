import { closeSync, existsSync, fsyncSync, openSync, renameSync, rmSync, statSync } from "node:fs";
import Sqlite from "better-sqlite3";
import { InputError, messageOf } from "../../util/errors.js";
import { isPostgres } from "../store.js";

/** Opens a SQLite store read-only, so that a service that is using it keeps its leases and its format. */
export function openToRead(file: string, flag: string): Sqlite.Database {
  const hint = `Give ${flag} the SQLite file of a Spanjudge store.`;
  // A URL may hold a password, so the message does not quote it.
  if (/^\w+:\/\//.test(file)) throw new InputError("bad_database", `${flag} is a URL. ${hint}`);
  let connection: Sqlite.Database | undefined;
  try {
    connection = new Sqlite(file, { readonly: true, fileMustExist: true });
    connection.prepare("SELECT version FROM migrations, traces LIMIT 0");
    return connection;
  } catch (cause) {
    connection?.close();
    throw new InputError("bad_database", `Cannot read the store ${file}: ${messageOf(cause)}. ${hint}`, { cause });
  }
}

/** Writes a snapshot of the store to a new file, which appears only when it is complete. Returns the file's size. */
export function backUp(location: string, file: string): number {
  if (isPostgres(location)) {
    const hint = "Use its own tool: pg_dump --format=custom --file=FILE URL";
    throw new InputError("bad_database", `This command backs up SQLite, and the store is in PostgreSQL. ${hint}`);
  }
  if (existsSync(file)) throw new InputError("conflict", `${file} exists, and is left as it is. Name a new file.`);
  const source = openToRead(location, "--db");
  const partial = `${file}.${process.pid}.partial`;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(partial, "wx", statSync(location).mode | 0o600);
    // One read transaction. The page-by-page backup would start over at each of the service's commits.
    source.prepare("VACUUM INTO ?").run(partial);
    fsyncSync(descriptor);
    // Fails if another process has created the file in the meantime.
    closeSync(openSync(file, "wx"));
    renameSync(partial, file);
    return statSync(file).size;
  } catch (cause) {
    const message = `Cannot write ${file}: ${messageOf(cause)}. Name a new file in a folder that exists and has room.`;
    throw new InputError("cannot_write", message, { cause });
  } finally {
    source.close();
    if (descriptor !== undefined) {
      closeSync(descriptor);
      rmSync(partial, { force: true });
    }
  }
}

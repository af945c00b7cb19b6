import pg from "pg";
import { InputError } from "../../util/errors.js";
import { connectionError, isUnavailable, moreTelling } from "./postgres-errors.js";
import { planTls } from "./postgres-tls.js";

/** SQL_ASCII stores bytes unchanged. Encodings other than these two reject characters that they cannot represent. */
const SUPPORTED_ENCODINGS = ["UTF8", "SQL_ASCII"];

/** Ids and times stay far below 2^53. */
const types: pg.CustomTypesConfig = {
  getTypeParser: (oid, format) =>
    oid === pg.types.builtins.INT8 || oid === pg.types.builtins.NUMERIC ? Number : pg.types.getTypeParser(oid, format),
};

async function checkEncoding(pool: pg.Pool): Promise<void> {
  const { rows } = await pool.query<{ server_encoding: string }>("SHOW server_encoding");
  const encoding = rows[0]?.server_encoding ?? "";
  if (SUPPORTED_ENCODINGS.includes(encoding)) return;
  throw new InputError(
    "bad_database",
    `The PostgreSQL database has the encoding ${encoding}, which cannot hold all text. Give --db one made with CREATE DATABASE spanjudge ENCODING 'UTF8' LOCALE 'C' TEMPLATE template0.`,
  );
}

async function checkedPool(connectionString: string, ssl: pg.PoolConfig["ssl"]): Promise<pg.Pool> {
  const pool = new pg.Pool({
    connectionString,
    ssl,
    application_name: "spanjudge",
    types,
    keepAlive: true,
    connectionTimeoutMillis: 5000,
    // A server that stops responding must not block a request forever.
    query_timeout: 60_000,
  });
  // A lost connection is handled when its next query fails. Without a listener, the event would crash the process.
  pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));
  await checkEncoding(pool).catch((error) => pool.end().then(() => Promise.reject(error)));
  return pool;
}

/** Connects as the URL's `sslmode` says. Where that allows two ways, the pool keeps the first that works. */
export async function openPool(url: string): Promise<pg.Pool> {
  const { connectionString, attempts } = planTls(url, process.env);
  try {
    // libpq never uses TLS on a Unix socket.
    const isSocket = new pg.Client({ connectionString, ssl: true }).host.startsWith("/");
    const [first, second] = isSocket ? [false] : attempts;
    return await checkedPool(connectionString, first).catch((error: unknown) => {
      if (second === undefined || error instanceof InputError || isUnavailable(error)) throw error;
      return checkedPool(connectionString, second).catch((next: unknown) => Promise.reject(moreTelling(error, next)));
    });
  } catch (error) {
    throw error instanceof InputError ? error : connectionError(error);
  }
}

import pg from "pg";
import { InputError, messageOf } from "../../util/errors.js";
import { StoreUnavailableError } from "./database.js";

/** A failed connection to a name with several addresses holds one error for each. */
const firstOf = (error: unknown): unknown => (error instanceof AggregateError ? error.errors[0] : error);

export const reasonOf = (error: unknown): string => messageOf(firstOf(error)).trim().replace(/[.:]$/, "");

/** The SQLSTATE or Node's error code, and then the message. */
function signatureOf(error: unknown): string {
  const first = firstOf(error);
  return `${first instanceof Error && "code" in first ? first.code : ""} ${reasonOf(error)}`;
}

const URL_FORM = "postgres://user:password@host:port/database";

/** The first row that matches the error's signature applies. */
const CONNECTION_FIXES: [RegExp, string][] = [
  [/^ERR_INVALID_URL|URI malformed/, `Write it as ${URL_FORM}, and %-encode any / ? # or % in the password.`],
  [/^(ENOTFOUND|EAI_AGAIN)/, "Check the host name in the URL."],
  [/^(ECONNREFUSED|ENOENT)/, "Check that it is running, and the host and port in the URL."],
  [/^(ETIMEDOUT|E\w+UNREACH)|^ .*timeout/, "Check the host and port in the URL, and any firewall on the way."],
  [
    /^28P01|password must be/,
    "Check the user and the password. Give the password in the URL, %-encoded, or in PGPASSWORD.",
  ],
  [
    /^28000 .*(no encryption|SSL off)/,
    "Add sslmode=require if the server takes only TLS, or allow this client in pg_hba.conf.",
  ],
  [/^28000 .*pg_hba/, "Allow this host, user and database in the server's pg_hba.conf."],
  [/^28000 .*certificate/, "Give this user's client certificate with sslcert=FILE and sslkey=FILE."],
  [/^28000/, "Name a user in the URL that exists and may log in."],
  [/^3D000/, "Create it with CREATE DATABASE, or name another at the end of the URL."],
  [/^42501/, "Run GRANT CONNECT ON DATABASE for this user."],
  [/^53300/, "Raise max_connections or the user's limit. Each node opens up to 10 connections."],
  [/^57P03/, "Start Spanjudge again when the server is ready."],
  [/does not support SSL/, "Turn on ssl on the server, or use sslmode=disable on a trusted network."],
  [
    /^ERR_TLS_CERT_ALTNAME/,
    "Connect by a name that the certificate lists, or use sslmode=verify-ca with sslrootcert=FILE.",
  ],
  [/^CERT_(HAS_EXPIRED|NOT_YET_VALID|REVOKED)/, "Renew the server's certificate, or correct this machine's clock."],
  [
    /^(\w*SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)|CERT_SIGNATURE)/,
    "Add sslrootcert=FILE to the URL, with the certificate of the CA that signed the server's. With no such file, sslmode=require encrypts but does not check the server.",
  ],
  [
    /^ERR_O?SSL/,
    "Check that sslcert and sslkey are a matching pair of PEM files that the server accepts, and sslpassword.",
  ],
];

export function connectionError(cause: unknown): InputError {
  const signature = signatureOf(cause);
  const fix =
    CONNECTION_FIXES.find(([pattern]) => pattern.test(signature))?.[1] ??
    `Check that PostgreSQL listens on that port, and that the URL is ${URL_FORM}.`;
  return new InputError("bad_database", `Cannot connect to PostgreSQL: ${reasonOf(cause)}. ${fix}`, { cause });
}

/** Whether the server cannot be reached or is busy. Such a passing failure must not decide whether TLS is used. */
export const isUnavailable = (error: unknown): boolean =>
  /^(53|57|ENOTFOUND|EAI_AGAIN|ECONNREFUSED|ETIMEDOUT|E\w+UNREACH| .*timeout)/.test(signatureOf(error));

/** Of two failed attempts, one with TLS and one without, the one that says more than "not this way". */
export function moreTelling(first: unknown, second: unknown): unknown {
  const rank = (error: unknown) =>
    [/does not support SSL/, /pg_hba/, /^/].findIndex((one) => one.test(reasonOf(error)));
  return rank(second) > rank(first) ? second : first;
}

const OWN_SCHEMA =
  "Another program's tables seem to be there. Give Spanjudge its own database, or its own schema with options=-csearch_path%3DNAME in the URL.";

const SET_UP_FIXES: Record<string, string> = {
  "42501":
    "Spanjudge creates and upgrades its own tables. Run GRANT USAGE, CREATE ON SCHEMA for this user, and if the tables exist, connect as their owner.",
  "3F000": "Create the schema that search_path names, and run GRANT USAGE, CREATE ON SCHEMA for this user.",
  "25006": "Connect to the primary server, as a user whose transactions are not read-only.",
  "42P07": OWN_SCHEMA,
  "42703": OWN_SCHEMA,
};

/** For an error in a migration: a clear error if the database's set-up caused it, or else the error itself. */
export function setUpErrorOr(error: unknown): unknown {
  const cause = error instanceof StoreUnavailableError ? error.cause : error;
  const fix = cause instanceof pg.DatabaseError && SET_UP_FIXES[cause.code ?? ""];
  if (!fix) return error;
  return new InputError("bad_database", `Cannot set up the PostgreSQL database: ${reasonOf(cause)}. ${fix}`, { cause });
}

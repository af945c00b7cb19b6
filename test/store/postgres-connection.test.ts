import { execFileSync } from "node:child_process";
import { chmodSync, chownSync, copyFileSync, mkdirSync, mkdtempSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import pg from "pg";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test, vi } from "vitest";
import { connect, openStore } from "../../src/store/store.js";
import { startPostgres } from "../support/postgres.js";

const folder = mkdtempSync(join(tmpdir(), "spanjudge-tls-"));
const file = (name) => join(folder, name);
const [CA, OTHER_CA] = [`sslrootcert=${file("ca.crt")}`, `sslrootcert=${file("other.crt")}`];
let postgres;
let port;

const urlOf = ({ user = "postgres", host = "127.0.0.1", database = "postgres", query = "" }) =>
  `postgres://${user}@${host}:${port}/${database}?${query}`;

async function asAdmin(database, ...statements) {
  const client = new pg.Client(urlOf({ database, query: "sslmode=disable" }));
  await client.connect();
  let result;
  for (const statement of statements) result = await client.query(statement);
  await client.end();
  return result.rows;
}

function makeCertificate(name, commonName, isSigned) {
  const openssl = (line) => execFileSync("openssl", line.split(" "), { cwd: folder, stdio: "pipe" });
  const request = `req -newkey rsa:2048 -nodes -subj /CN=${commonName} -keyout ${name}.key`;
  if (!isSigned) return openssl(`${request} -x509 -out ${name}.crt`);
  openssl(`${request} -out ${name}.csr`);
  return openssl(`x509 -req -sha256 -in ${name}.csr -CA ca.crt -CAkey ca.key -CAcreateserial -out ${name}.crt`);
}

async function restartWith(ssl) {
  await asAdmin("postgres", `ALTER SYSTEM SET ssl = ${ssl}`);
  await postgres.down();
  await postgres.up();
}

/** "tls" or "plain" as the server sees the connection, or else the error's message. */
async function outcomeOf(target) {
  try {
    const database = await connect(urlOf(target));
    const [{ ssl }] = await database.query("SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()");
    await database.close();
    return ssl ? "tls" : "plain";
  } catch (error) {
    expect(error.code).toBe("bad_database");
    return error.message;
  }
}

beforeAll(async () => {
  postgres = await startPostgres();
  port = new URL(await postgres.fresh()).port;
  makeCertificate("ca", "ca");
  makeCertificate("other", "other");
  makeCertificate("server", "localhost", true);
  makeCertificate("client", "by_certificate", true);
  const [{ data_directory: data }] = await asAdmin(
    "postgres",
    ...["only_tls", "only_plain", "by_certificate", "guest"].map((name) => `CREATE USER ${name}`),
    "CREATE USER by_password PASSWORD 'a/b#c'",
    "ALTER SYSTEM SET ssl_ca_file = 'ca.crt'",
    "SHOW data_directory",
  );
  const { uid, gid } = statSync(data);
  for (const name of ["server.crt", "server.key", "ca.crt"]) {
    copyFileSync(file(name), join(data, name));
    chownSync(join(data, name), uid, gid);
    chmodSync(join(data, name), 0o600);
  }
  const access = [
    "hostssl all only_tls all trust",
    "hostnossl all only_plain all trust",
    "hostssl all by_certificate all cert",
    "hostssl all by_password all scram-sha-256",
    "host all postgres,guest,nobody all trust",
  ];
  writeFileSync(join(data, "pg_hba.conf"), `${access.join("\n")}\n`);
}, 120_000);
beforeEach(() => {
  for (const name of Object.keys(process.env)) if (name.startsWith("PG")) vi.stubEnv(name, undefined);
  vi.stubEnv("HOME", folder);
});
afterEach(() => vi.unstubAllEnvs());
afterAll(async () => {
  await postgres.stop();
  rmSync(folder, { recursive: true });
});

describe("a server with a private CA", () => {
  beforeAll(() => restartWith("on"), 120_000);

  test.each([
    { why: "no mode", outcome: /^tls$/ },
    { why: "disable", query: "sslmode=disable", outcome: /^plain$/ },
    { why: "allow", query: "sslmode=allow", outcome: /^plain$/ },
    { why: "allow, where TLS is a must", user: "only_tls", query: "sslmode=allow", outcome: /^tls$/ },
    { why: "prefer", query: "sslmode=prefer", outcome: /^tls$/ },
    { why: "prefer, where TLS is refused", user: "only_plain", query: "sslmode=prefer", outcome: /^plain$/ },
    { why: "prefer, with another CA", query: `sslmode=prefer&${OTHER_CA}`, outcome: /^plain$/ },
    { why: "require", query: "sslmode=require", outcome: /^tls$/ },
    { why: "require, with the CA", query: `sslmode=require&${CA}`, outcome: /^tls$/ },
    { why: "require, with another CA", query: `sslmode=require&${OTHER_CA}`, outcome: /Add sslrootcert/ },
    { why: "require, where TLS is refused", user: "only_plain", query: "sslmode=require", outcome: /pg_hba.conf\.$/ },
    { why: "verify-ca", query: `sslmode=verify-ca&${CA}`, outcome: /^tls$/ },
    { why: "verify-ca, with no CA", query: "sslmode=verify-ca", outcome: /Add sslrootcert/ },
    { why: "verify-ca, with another CA", query: `sslmode=verify-ca&${OTHER_CA}`, outcome: /Add sslrootcert/ },
    { why: "verify-full", host: "localhost", query: `sslmode=verify-full&${CA}`, outcome: /^tls$/ },
    { why: "verify-full, by another name", query: `sslmode=verify-full&${CA}`, outcome: /a name that the certificate/ },
    { why: "verify-full, with no CA", host: "localhost", query: "sslmode=verify-full", outcome: /Add sslrootcert/ },
    { why: "the system's CAs", query: "sslrootcert=system", outcome: /Add sslrootcert/ },
    { why: "the system's CAs, unchecked", query: "sslrootcert=system&sslmode=require", outcome: /Use verify-full/ },
    { why: "a CA and no mode", query: CA, outcome: /a name that the certificate/ },
    { why: "the driver's ssl=true", query: "ssl=true", outcome: /Add sslrootcert/ },
    { why: "the driver's no-verify", query: "sslmode=no-verify", outcome: /^tls$/ },
    { why: "the driver's libpq switch", query: "uselibpqcompat=true&sslmode=require", outcome: /^tls$/ },
    { why: "a misspelt mode", query: "sslmode=required", outcome: /Give one of disable, allow/ },
    { why: "a missing CA file", query: "sslrootcert=/no/such.crt", outcome: /Cannot read the sslrootcert file/ },
    { why: "disable, where TLS is a must", user: "only_tls", query: "sslmode=disable", outcome: /Add sslmode=require/ },
    { why: "PGSSLMODE", env: { PGSSLMODE: "verify-ca", PGSSLROOTCERT: file("ca.crt") }, outcome: /^tls$/ },
    { why: "the URL before PGSSLMODE", env: { PGSSLMODE: "require" }, query: "sslmode=disable", outcome: /^plain$/ },
    {
      why: "a client certificate",
      user: "by_certificate",
      query: `sslmode=require&sslcert=${file("client.crt")}&sslkey=${file("client.key")}`,
      outcome: /^tls$/,
    },
    {
      why: "a key of another certificate",
      query: `sslmode=require&sslcert=${file("client.crt")}&sslkey=${file("other.key")}`,
      outcome: /matching pair/,
    },
    { why: "no client certificate", user: "by_certificate", outcome: /sslcert=FILE/ },
    { why: "an encoded password", user: "by_password:a%2Fb%23c", outcome: /^tls$/ },
    { why: "a password that is not encoded", user: "by_password:a/b#c", outcome: /Invalid URL.*%-encode/ },
    { why: "a wrong password", user: "by_password:wrong", outcome: /authentication failed.*PGPASSWORD/ },
    { why: "no password", user: "by_password", outcome: /PGPASSWORD/ },
    { why: "an unknown user", user: "nobody", outcome: /Name a user/ },
    { why: "an unknown database", database: "nothing", outcome: /CREATE DATABASE/ },
    { why: "a socket that is not there", query: `host=${folder}&sslmode=require`, outcome: /it is running/ },
  ])("$why", async ({ env = {}, outcome, ...target }) => {
    for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
    expect(await outcomeOf(target)).toMatch(outcome);
  });

  test("require checks the root certificate in the home folder", async () => {
    mkdirSync(file("home/.postgresql"), { recursive: true });
    copyFileSync(file("other.crt"), file("home/.postgresql/root.crt"));
    vi.stubEnv("HOME", file("home"));
    expect(await outcomeOf({ query: "sslmode=require" })).toMatch(/Add sslrootcert/);
  });
});

describe("a server without TLS", () => {
  beforeAll(() => restartWith("off"), 120_000);

  test.each([
    { query: "sslmode=prefer", outcome: /^plain$/ },
    { query: "sslmode=prefer", database: "nothing", outcome: /CREATE DATABASE/ },
    { query: "sslmode=require", outcome: /Turn on ssl on the server/ },
  ])("$query gives $outcome", async ({ outcome, ...target }) => {
    expect(await outcomeOf(target)).toMatch(outcome);
  });

  test.each([
    { why: "no CREATE right", user: "guest", error: /permission denied for schema public.*GRANT USAGE, CREATE/ },
    {
      why: "no CONNECT right",
      user: "guest",
      setUp: "REVOKE CONNECT ON DATABASE $ FROM PUBLIC",
      error: /GRANT CONNECT/,
    },
    {
      why: "another owner's tables",
      user: "guest",
      setUp: "GRANT CREATE ON SCHEMA public TO guest; CREATE TABLE migrations (version INTEGER)",
      error: /connect as their owner/,
    },
    { why: "a missing schema", query: "options=-csearch_path%3Dnothing", error: /Create the schema/ },
    { why: "a read-only server", setUp: "ALTER DATABASE $ SET default_transaction_read_only = on", error: /primary/ },
    { why: "another program's traces", setUp: "CREATE TABLE traces (id INTEGER)", error: /its own database/ },
    { why: "another program's migrations", setUp: "CREATE TABLE migrations (id INTEGER)", error: /its own database/ },
  ])("opening a store explains $why", async ({ setUp = "SELECT 1", error, ...target }) => {
    const database = new URL(await postgres.fresh()).pathname.slice(1);
    await asAdmin(database, setUp.replace("$", database));
    const expected = { code: "bad_database", message: expect.stringMatching(error) };
    await expect(openStore(urlOf({ ...target, database }))).rejects.toMatchObject(expected);
  });
});

test.each([
  "postgresql+psycopg://me:secret@localhost/db",
  "jdbc:postgresql://localhost/db?password=secret",
  "host=localhost dbname=db password=secret",
  "Host=localhost;Password=secret",
])("%s is not taken for a file", async (location) => {
  await expect(connect(location)).rejects.toThrow(/^--db is the path of a SQLite file, or a URL such as [^ ]+$/);
});

test("a file's path may look a little like a connection string", async () => {
  await (await connect(file("host=a port=b.db"))).close();
});

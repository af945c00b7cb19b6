import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import type { ConnectionOptions } from "node:tls";
import { InputError, messageOf } from "../../util/errors.js";

/** The driver reads `sslmode` differently from libpq, so it gets none of these. */
const TLS_PARAMETER = /^(ssl|sslmode|sslrootcert|sslcert|sslkey|sslpassword|sslcrl|uselibpqcompat)(=|$)/;
const MODES = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"];
/** The driver's own parameter, `ssl`. */
const MODE_OF_SSL: Record<string, string> = { 0: "disable", false: "disable", "no-verify": "no-verify" };

export interface TlsPlan {
  /** The URL without its TLS parameters. */
  connectionString: string;
  /** The ways to connect, in the order to try them. False is no TLS. */
  attempts: (ConnectionOptions | false)[];
}

function readPem(name: string, path: string | undefined): string | undefined {
  try {
    return path ? readFileSync(path, "utf8") : undefined;
  } catch (cause) {
    const message = `Cannot read the ${name} file for PostgreSQL: ${messageOf(cause)}. Give the path of a PEM file that this user can read.`;
    throw new InputError("bad_database", message, { cause });
  }
}

/** A URL that asks for TLS without naming a mode gets the strictest one, as it does from the driver. */
function impliedMode(query: URLSearchParams): string | undefined {
  if (["sslrootcert", "sslcert", "sslkey"].some((name) => query.get(name))) return "verify-full";
  const ssl = query.get("ssl");
  if (ssl) return MODE_OF_SSL[ssl] ?? "verify-full";
  return query.get("sslnegotiation") === "direct" ? "verify-full" : undefined;
}

function defaultRootFile(): string | undefined {
  try {
    return [join(homedir(), ".postgresql", "root.crt")].find((file) => existsSync(file));
  } catch {
    // A container's user may have no home folder.
    return undefined;
  }
}

/** Reads the URL's TLS parameters, and their `PG...` variables, with the meaning that they have in libpq. */
export function planTls(url: string, env: NodeJS.ProcessEnv): TlsPlan {
  const [, base = url, search = ""] = /^([^?]*)\?(.*)$/s.exec(url) ?? [];
  const query = new URLSearchParams(search);
  const others = search.split("&").filter((pair) => pair && !TLS_PARAMETER.test(pair));
  const connectionString = others.length > 0 ? `${base}?${others.join("&")}` : base;
  const setting = (name: string) => query.getAll(name).at(-1) || env[`PG${name.toUpperCase()}`] || undefined;

  const root = setting("sslrootcert") ?? defaultRootFile();
  const named = query.getAll("sslmode").at(-1) || impliedMode(query) || env.PGSSLMODE;
  const mode = named || (root === "system" ? "verify-full" : "prefer");
  if (!MODES.includes(mode) && mode !== "no-verify")
    throw new InputError("bad_database", `PostgreSQL's sslmode is not valid. Give one of ${MODES.join(", ")}.`);
  if (mode === "disable") return { connectionString, attempts: [false] };
  if (root === "system" && mode !== "verify-full")
    throw new InputError("bad_database", `sslrootcert=system is not safe with sslmode=${mode}. Use verify-full.`);

  const ca = root === "system" ? undefined : readPem("sslrootcert", root);
  const tls: ConnectionOptions = {
    ca,
    cert: readPem("sslcert", setting("sslcert")),
    key: readPem("sslkey", setting("sslkey")),
    crl: readPem("sslcrl", setting("sslcrl")),
    passphrase: query.get("sslpassword") ?? undefined,
    rejectUnauthorized: mode.startsWith("verify") || (ca !== undefined && mode !== "no-verify"),
    // Anyone can get a certificate from a public CA, so the name is always checked against those.
    ...(ca !== undefined && mode !== "verify-full" && { checkServerIdentity: () => undefined }),
  };
  return { connectionString, attempts: mode === "allow" ? [false, tls] : mode === "prefer" ? [tls, false] : [tls] };
}

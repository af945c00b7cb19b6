import { hash, timingSafeEqual } from "node:crypto";
import type { IncomingHttpHeaders } from "node:http";
import { isIPv4 } from "node:net";
import { InputError } from "../util/errors.js";
import { clip } from "../util/value.js";

/** The permission that a request needs. */
export type Need = "ingest" | "guard" | "read" | "write";

export interface AccessOptions {
  /** The address that the service listens on. */
  host: string;
  keys: { full?: string; ingest?: string; read?: string; guard?: string };
  noAuth: boolean;
}

/** Throws if the request does not have the permission. */
export type Authorizer = (need: Need, headers: Pick<IncomingHttpHeaders, "authorization" | "host" | "origin">) => void;

function isLoopback(hostname: string): boolean {
  const name = hostname.toLowerCase().replace(/^\[(.*)\]$/, "$1");
  return (
    name === "localhost" || name.endsWith(".localhost") || name === "::1" || (isIPv4(name) && name.startsWith("127."))
  );
}

const digest = (key: string) => hash("sha256", key, "buffer");
const urlOf = (text: string) => (URL.canParse(text) ? new URL(text) : undefined);

function keyGuard(keys: AccessOptions["keys"]): Authorizer {
  const known = Object.entries(keys).flatMap(([grants, key]) => (key ? [{ grants, digest: digest(key) }] : []));
  return (need, { authorization = "" }) => {
    const given = /^Bearer +(.+)$/i.exec(authorization)?.[1];
    if (given === undefined)
      throw new InputError("unauthorized", "This service needs a key. Send the header `Authorization: Bearer <key>`.");
    const grants = known.filter((key) => timingSafeEqual(key.digest, digest(given))).map((key) => key.grants);
    // An agent that holds the full key could change the rules that guard it.
    const hint = `Send the one in ${need === "guard" ? "SPANJUDGE_GUARD_KEY" : "SPANJUDGE_API_KEY"}.`;
    if (grants.length === 0) throw new InputError("unauthorized", `The key is wrong. ${hint}`);
    if (grants.includes("full") || grants.includes(need)) return;
    throw new InputError("forbidden", `This key may only ${grants.join(" and ")}. ${hint}`);
  };
}

/** With no key, any web page that the user opens could reach this port: by a cross-site request, or by rebinding DNS. */
function browserGuard(anyHost: boolean): Authorizer {
  return (_, { host, origin }) => {
    const own = urlOf(`http://${host}`);
    if (!anyHost && host !== undefined && !(own && isLoopback(own.hostname))) {
      const hint = "Use localhost, set SPANJUDGE_API_KEY, or start with --no-auth.";
      throw new InputError("forbidden", `Without a key, the host "${clip(host, 100)}" is refused. ${hint}`);
    }
    if (origin !== undefined && (!own || urlOf(origin)?.host !== own.host)) {
      throw new InputError(
        "forbidden",
        `Without a key, requests from ${clip(origin, 100)} are refused. Set SPANJUDGE_API_KEY.`,
      );
    }
  };
}

/** Throws if the options would leave the service open by accident. */
export function authorizerFor({ host, keys, noAuth }: AccessOptions): Authorizer {
  if (keys.full) return keyGuard(keys);
  if (keys.ingest || keys.read || keys.guard) {
    throw new InputError(
      "no_key",
      "SPANJUDGE_GUARD_KEY, SPANJUDGE_INGEST_KEY and SPANJUDGE_READ_KEY work only together with a full key. Set SPANJUDGE_API_KEY too.",
    );
  }
  if (!noAuth && !isLoopback(host)) {
    const hint = "Set SPANJUDGE_API_KEY, or pass --no-auth if the network is trusted.";
    throw new InputError("no_key", `Listening on ${host} would let anyone who reaches it read your traces. ${hint}`);
  }
  return browserGuard(noAuth);
}

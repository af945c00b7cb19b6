/** A connection that breaks this soon was dropped by a proxy, or was a stale one from the pool. */
const TOO_SOON_TO_BE_SERVED_MS = 1000;
const NOT_CONNECTED = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|E(HOST|NET)UNREACH|UND_ERR_CONNECT_TIMEOUT)$|CERT|^ERR_SSL/;
const DROPPED = /^(ECONNRESET|EPIPE|UND_ERR_SOCKET)$/;

export function rootCause(error: unknown): unknown {
  let cause = error;
  for (let depth = 0; depth < 5 && cause instanceof Error && cause.cause; depth++) cause = cause.cause;
  return cause;
}

/** Whether a request that ended without a reply cost nothing. A request that was lost later may have been billed. */
export function neverServed(error: unknown, afterMs: number): boolean {
  const cause = rootCause(error);
  const code = cause instanceof Error && "code" in cause ? String(cause.code) : "";
  return NOT_CONNECTED.test(code) || (DROPPED.test(code) && afterMs < TOO_SOON_TO_BE_SERVED_MS);
}

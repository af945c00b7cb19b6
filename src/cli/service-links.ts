/** Kubernetes sets `NAME_PORT=tcp://10.0.0.1:4318` in a pod for each Service of its namespace, as Docker links do. */
const LINK = /^(?:tcp|udp|sctp):\/\/\S+:\d+$/;

/**
 * Removes what the Services `spanjudge` and `spanjudge-grpc` set. It says where others reach them, and not where to
 * listen. Spanjudge reads none of the other variables that a Service sets.
 */
export function dropServiceLinks(env: NodeJS.ProcessEnv): void {
  for (const name of ["SPANJUDGE_PORT", "SPANJUDGE_GRPC_PORT"]) if (LINK.test(env[name] ?? "")) delete env[name];
}

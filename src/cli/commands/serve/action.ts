import { isIPv6 } from "node:net";
import { readConfig } from "../../../config/load.js";
import type { Role } from "../../../pipeline/service.js";
import { type Service, startService } from "../../../pipeline/service.js";
import { type Authorizer, authorizerFor } from "../../../server/auth.js";
import { type Listener, listenHttp } from "../../../server/http.js";
import { InputError, messageOf } from "../../../util/errors.js";
import { configFile } from "../../load-inputs.js";
import { DEMO_CONFIG, runDemo } from "./demo.js";
import { serviceLog } from "./log.js";

export interface ServeFlags {
  config?: string;
  host: string;
  port: number;
  /** Absent if the user named none. */
  grpcPort?: number | "off";
  db: string;
  role: Role;
  logLevel: string;
  demo?: boolean;
  auth: boolean;
}

const DEFAULT_GRPC_PORT = 4317;

function urlOf(host: string, port: number): string {
  const reachable = host === "0.0.0.0" || host === "::" ? "127.0.0.1" : host;
  return `http://${isIPv6(reachable) ? `[${reachable}]` : reachable}:${port}`;
}

const signalled = () =>
  new Promise<string>((resolve) => {
    // `once`, so that a second signal ends the process immediately.
    for (const signal of ["SIGINT", "SIGTERM"] as const) process.once(signal, resolve);
  });

async function startGrpc(
  service: Service,
  guard: Authorizer,
  { host, grpcPort }: ServeFlags,
): Promise<Listener | undefined> {
  if (grpcPort === "off") return undefined;
  const { listenGrpc } = await import("../../../server/otlp/grpc.js");
  try {
    return await listenGrpc(service, guard, host, grpcPort ?? DEFAULT_GRPC_PORT);
  } catch (error) {
    // Most agents export over HTTP, and a Collector nearby often holds the usual port.
    if (grpcPort !== undefined) throw error;
    service.log.warn(`OTLP/gRPC is off. ${messageOf(error)}`);
    return undefined;
  }
}

/** Runs the service until it receives SIGINT or SIGTERM. */
export async function serve(flags: ServeFlags): Promise<void> {
  if (!flags.db || !flags.host)
    throw new InputError(
      "empty_flag",
      "--db and --host (SPANJUDGE_DB, SPANJUDGE_HOST) cannot be empty. Set them, or leave them out.",
    );
  const { SPANJUDGE_API_KEY: full, SPANJUDGE_INGEST_KEY: ingest, SPANJUDGE_READ_KEY: read } = process.env;
  const keys = { full, ingest, read, guard: process.env.SPANJUDGE_GUARD_KEY };
  const guard = authorizerFor({ host: flags.host, keys, noAuth: !flags.auth });
  const config = await readConfig(configFile(flags.config) ?? (flags.demo ? DEMO_CONFIG : undefined));
  const log = serviceLog(flags.logLevel, Object.values(keys));

  const stopSignal = signalled();
  const service = await startService(config, { db: flags.db, role: flags.role, log });
  const listeners: Listener[] = [];
  try {
    const http = await listenHttp(service, guard, flags.host, flags.port);
    listeners.push(http);
    const grpc = flags.role === "worker" ? undefined : await startGrpc(service, guard, flags);
    if (grpc) listeners.push(grpc);
    const url = urlOf(flags.host, http.port);
    await service.startAlerts(url);
    const { length } = (await service.rules.current()).rules;
    console.log(`Spanjudge is listening on ${url} with ${length} ${length === 1 ? "rule" : "rules"}.`);
    if (flags.role !== "worker") console.log(`Point your agent at it: OTEL_EXPORTER_OTLP_ENDPOINT=${url}`);
    if (grpc) console.log(`OTLP/gRPC is on port ${grpc.port}.`);
    if (flags.demo) await runDemo(url, full);
    log.info({ signal: await stopSignal }, "Stopping");
  } finally {
    await Promise.all(listeners.map((listener) => listener.close()));
    await service.stop();
  }
}

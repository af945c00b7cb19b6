import { once, setMaxListeners } from "node:events";
import { createServer, type Http2Session, type IncomingHttpHeaders, type ServerHttp2Stream } from "node:http2";
import type { AddressInfo, Socket } from "node:net";
import type { Service } from "../../pipeline/service.js";
import { InputError } from "../../util/errors.js";
import type { Authorizer } from "../auth.js";
import { forOtlp, grpcCodeOf, httpErrorOf } from "../errors.js";
import { DRAIN_MS, IDLE_MS, type Listener } from "../http.js";
import { failCall, readMessage, writeMessage } from "./grpc-call.js";
import { type HealthCalls, healthCalls } from "./grpc-health.js";
import { ingestRequest, SIGNALS } from "./ingest.js";

const SERVICES = {
  traces: "opentelemetry.proto.collector.trace.v1.TraceService",
  logs: "opentelemetry.proto.collector.logs.v1.LogsService",
  metrics: "opentelemetry.proto.collector.metrics.v1.MetricsService",
} as const;

/**
 * A sender may have one window in flight, so HTTP/2's default of 64 KiB allows under 1 MB a second at a round trip of
 * 80 ms. A call's window is also what it can buffer before `limits.buffered_bytes` counts it.
 */
const WINDOW_BYTES = { call: 2 * 1024 * 1024, connection: 16 * 1024 * 1024 };

async function handleCall(
  service: Service,
  guard: Authorizer,
  health: HealthCalls,
  stream: ServerHttp2Stream,
  headers: IncomingHttpHeaders,
) {
  const isGrpc = /^application\/grpc(?:\+proto)?(?:;|$)/.test(headers["content-type"] ?? "");
  // A disconnect is detected by the next read or write.
  stream.on("error", () => {});
  try {
    const healthCall = isGrpc && health.get(headers[":path"] ?? "");
    if (healthCall) return await healthCall(stream, headers);
    // No browser speaks plain gRPC, so Host and Origin need no check.
    guard("ingest", { authorization: headers.authorization });
    const signal = SIGNALS.find((one) => headers[":path"] === `/${SERVICES[one]}/Export`);
    if (!signal || !isGrpc)
      throw new InputError("not_found", "This port takes only the Export calls of OTLP/gRPC, and health checks.");
    const reply = await ingestRequest(service, {
      signal,
      transport: "grpc",
      encoding: "protobuf",
      read: (hold) => readMessage(stream, headers, service.config.settings.limits, hold),
    });
    writeMessage(stream, reply);
    stream.end();
  } catch (error) {
    const httpError = forOtlp(httpErrorOf(error, service));
    // Any other HTTP/2 client, such as an OTLP/HTTP exporter at the wrong port, would mistake gRPC's 200 for success.
    failCall(stream, grpcCodeOf(httpError), httpError.detail, isGrpc ? 200 : 415);
  } finally {
    stream.resume();
  }
}

/**
 * OTLP/gRPC: three unary calls and the health service, straight on HTTP/2. A gRPC library hands a message over only
 * once it is complete and inflated, which is too late to bound the memory that many of them take.
 */
export async function listenGrpc(service: Service, guard: Authorizer, host: string, port: number): Promise<Listener> {
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const health = healthCalls(service, Object.values(SERVICES), stopping.signal);
  const server = createServer({ settings: { maxConcurrentStreams: 128, initialWindowSize: WINDOW_BYTES.call } });
  const sessions = new Set<Http2Session>();
  const sockets = new Set<Socket>();
  server.on("connection", (socket: Socket) => {
    sockets.add(socket.on("close", () => sockets.delete(socket)));
    // A health watch is silent for long, so nothing else would notice that its client has gone.
    socket.setKeepAlive(true, IDLE_MS);
  });
  server.on("session", (session) => {
    sessions.add(session.on("close", () => sessions.delete(session)));
    session.setLocalWindowSize(WINDOW_BYTES.connection);
    session.setTimeout(IDLE_MS, () => session.close());
  });
  server.on("stream", (stream: ServerHttp2Stream, headers) => void handleCall(service, guard, health, stream, headers));
  try {
    await once(server.listen(port, host), "listening");
  } catch (cause) {
    const message = `Cannot listen on ${host}:${port}, which may be taken. Choose another port with --grpc-port, or pass --grpc-port off.`;
    throw new InputError("cannot_listen", message, { cause });
  }

  async function close(): Promise<void> {
    stopping.abort();
    const deadline = setTimeout(() => {
      for (const socket of sockets) socket.destroy();
    }, DRAIN_MS);
    for (const session of sessions) session.close();
    await new Promise((resolve) => server.close(resolve));
    clearTimeout(deadline);
  }
  return { port: (server.address() as AddressInfo).port, close };
}

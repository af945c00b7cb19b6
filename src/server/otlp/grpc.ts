import { once } from "node:events";
import { createServer, type Http2Session, type IncomingHttpHeaders, type ServerHttp2Stream } from "node:http2";
import type { AddressInfo, Socket } from "node:net";
import type { Settings } from "../../config/settings.js";
import type { Hold } from "../../pipeline/ingest/request-buffers.js";
import type { Service } from "../../pipeline/service.js";
import { InputError } from "../../util/errors.js";
import { clip } from "../../util/value.js";
import type { Authorizer } from "../auth.js";
import { badBody, CONTENT_ENCODINGS, readStream, tooSlow } from "../body-stream.js";
import { forOtlp, grpcCodeOf, httpErrorOf } from "../errors.js";
import { DRAIN_MS, IDLE_MS, type Listener } from "../http.js";
import { ingestRequest, SIGNALS } from "./ingest.js";

const METHODS = {
  traces: "/opentelemetry.proto.collector.trace.v1.TraceService/Export",
  logs: "/opentelemetry.proto.collector.logs.v1.LogsService/Export",
  metrics: "/opentelemetry.proto.collector.metrics.v1.MetricsService/Export",
} as const;

const HEADERS = {
  ":status": 200,
  "content-type": "application/grpc",
  "grpc-accept-encoding": CONTENT_ENCODINGS.join(","),
};
/** A message starts with a byte that says whether it is compressed, and four for its length. */
const PREFIX_BYTES = 5;
/** How long a rejected sender gets to stop by itself. */
const LINGER_MS = 1000;

type Limits = Settings["limits"];

function readPrefix(stream: ServerHttp2Stream, limits: Limits): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => end(tooSlow(limits)), limits.request_seconds * 1000);
    const ended = () => end(badBody("the call holds no message"));
    function end(outcome: Buffer | Error): void {
      clearTimeout(timer);
      stream.off("readable", look).off("end", ended).off("close", ended);
      if (outcome instanceof Error) reject(outcome);
      else resolve(outcome);
    }
    function look(): void {
      const prefix: Buffer | null = stream.read(PREFIX_BYTES);
      if (prefix?.length === PREFIX_BYTES) end(prefix);
    }
    if (stream.destroyed) ended();
    else stream.on("readable", look).on("end", ended).on("close", ended);
  });
}

async function readMessage(stream: ServerHttp2Stream, headers: IncomingHttpHeaders, limits: Limits, hold: Hold) {
  const prefix = await readPrefix(stream, limits);
  const [contentEncoding, length] = [
    prefix[0] ? String(headers["grpc-encoding"] ?? "identity") : "identity",
    prefix.readUInt32BE(1),
  ];
  return length === 0 ? Buffer.alloc(0) : readStream(stream, { contentEncoding, length }, limits, hold);
}

async function handleCall(
  service: Service,
  guard: Authorizer,
  stream: ServerHttp2Stream,
  headers: IncomingHttpHeaders,
) {
  const open = () => !stream.destroyed && !stream.closed;
  const isGrpc = /^application\/grpc(?:\+proto)?(?:;|$)/.test(headers["content-type"] ?? "");
  // A disconnect is detected by the next read or write.
  stream.on("error", () => {});
  try {
    // No browser speaks plain gRPC, so Host and Origin need no check.
    guard("ingest", { authorization: headers.authorization });
    const signal = SIGNALS.find((one) => METHODS[one] === headers[":path"]);
    if (!signal || !isGrpc)
      throw new InputError("not_found", "This port takes the Export calls of OTLP/gRPC, and nothing else.");
    const reply = await ingestRequest(service, {
      signal,
      transport: "grpc",
      encoding: "protobuf",
      read: (hold) => readMessage(stream, headers, service.config.settings.limits, hold),
    });
    if (!open()) return;
    const prefix = Buffer.alloc(PREFIX_BYTES);
    prefix.writeUInt32BE(reply.length, 1);
    stream.respond(HEADERS, { waitForTrailers: true });
    stream.once("wantTrailers", () => open() && stream.sendTrailers({ "grpc-status": 0 }));
    stream.end(Buffer.concat([prefix, reply]));
  } catch (error) {
    const httpError = forOtlp(httpErrorOf(error, service));
    if (!open() || stream.headersSent) return;
    const message = encodeURIComponent(clip(httpError.detail, 600).toWellFormed());
    // Any other HTTP/2 client, such as an OTLP/HTTP exporter at the wrong port, would mistake gRPC's 200 for success.
    const errorHeaders = {
      ":status": isGrpc ? 200 : 415,
      "grpc-status": grpcCodeOf(httpError),
      "grpc-message": message,
    };
    stream.respond({ ...HEADERS, ...errorHeaders }, { endStream: true });
    setTimeout(() => stream.close(), LINGER_MS).unref();
  } finally {
    stream.resume();
  }
}

/**
 * OTLP/gRPC: three unary calls, straight on HTTP/2. A gRPC library hands a message over only once it is complete and
 * inflated, which is too late to bound the memory that many of them take.
 */
export async function listenGrpc(service: Service, guard: Authorizer, host: string, port: number): Promise<Listener> {
  const server = createServer({ settings: { maxConcurrentStreams: 128 } });
  const sessions = new Set<Http2Session>();
  const sockets = new Set<Socket>();
  server.on("connection", (socket: Socket) => sockets.add(socket.on("close", () => sockets.delete(socket))));
  server.on("session", (session) => {
    sessions.add(session.on("close", () => sessions.delete(session)));
    session.setTimeout(IDLE_MS, () => session.close());
  });
  server.on("stream", (stream: ServerHttp2Stream, headers) => void handleCall(service, guard, stream, headers));
  try {
    await once(server.listen(port, host), "listening");
  } catch (cause) {
    const message = `Cannot listen on ${host}:${port}, which may be taken. Choose another port with --grpc-port, or pass --grpc-port off.`;
    throw new InputError("cannot_listen", message, { cause });
  }

  async function close(): Promise<void> {
    const deadline = setTimeout(() => {
      for (const socket of sockets) socket.destroy();
    }, DRAIN_MS);
    for (const session of sessions) session.close();
    await new Promise((resolve) => server.close(resolve));
    clearTimeout(deadline);
  }
  return { port: (server.address() as AddressInfo).port, close };
}

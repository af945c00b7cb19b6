import { once, setMaxListeners } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import express, { type ErrorRequestHandler } from "express";
import type { Service } from "../pipeline/service.js";
import { InputError, messageOf } from "../util/errors.js";
import { clip } from "../util/value.js";
import { allowOnly } from "./allowed-methods.js";
import { apiRouter } from "./api.js";
import type { Authorizer } from "./auth.js";
import { discardBody } from "./body.js";
import { httpErrorOf, MisdirectedExport, rejectIfStopping, sendProblem } from "./errors.js";
import { openApiOf } from "./openapi/document.js";
import { intendedOtlpPath, otlpReceiver } from "./otlp/http.js";
import { webPages } from "./web-app.js";

/** How long requests in progress get to finish when the service stops. */
export const DRAIN_MS = 5000;

/** Longer than the idle time of common exporters and proxies, so that they close an idle connection first. */
export const IDLE_MS = 95_000;
const HEADERS_MS = 15_000;

export interface Listener {
  port: number;
  /** Stops accepting requests, and resolves when those in progress have finished. */
  close(): Promise<void>;
}

function application(service: Service, guard: Authorizer, stopping: AbortSignal): express.Express {
  const app = express().disable("x-powered-by").disable("etag");
  app.use((_, response, next) => {
    response.setHeader("X-Content-Type-Options", "nosniff");
    next();
  });

  app.get("/healthz", (_, response) => response.json({ status: "ok" }));
  app.get("/readyz", async (_, response) => {
    rejectIfStopping(stopping);
    await service.ingest.checkWritable();
    response.json({ status: "ready" });
  });
  app.get("/metrics", async (request, response) => {
    guard("read", request.headers);
    const text = await service.metrics.scrape();
    response.setHeader("Content-Type", service.metrics.contentType).end(text);
  });
  let description: object | undefined;
  app.get("/openapi.json", (_, response) => {
    description ??= openApiOf(service);
    response.json(description);
  });
  app.all(["/healthz", "/readyz", "/metrics", "/openapi.json"], (request, response, next) =>
    // An exporter that posts to /metrics lacks the /v1, and the 404 says so.
    intendedOtlpPath(request) ? next() : allowOnly(["get"])(request, response, next),
  );
  if (service.role !== "worker") app.use(otlpReceiver(service, guard, stopping));
  app.use("/api/v1", apiRouter(service, guard, stopping));
  app.use(webPages());

  app.use((request) => {
    const otlp =
      service.role === "worker" ? "This node has the role worker, and does not accept OTLP" : "OTLP goes to /v1/traces";
    const message = `There is nothing at ${clip(request.path, 200)}. ${otlp}; the API is under /api/v1.`;
    const path = intendedOtlpPath(request);
    if (!path) throw new InputError("not_found", message);
    const hint = `Send it to ${path}. An exporter adds that path to OTEL_EXPORTER_OTLP_ENDPOINT, but not to the endpoint of one signal.`;
    throw new MisdirectedExport(message, service.role === "worker" ? `${otlp}.` : hint);
  });
  app.use((async (error, request, response, _next) => {
    const httpError = httpErrorOf(error, service);
    await discardBody(request, response);
    if (response.headersSent) response.destroy();
    else sendProblem(response, httpError);
  }) satisfies ErrorRequestHandler);
  return app;
}

export async function listenHttp(service: Service, guard: Authorizer, host: string, port: number): Promise<Listener> {
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const server = createServer({
    keepAliveTimeout: IDLE_MS,
    headersTimeout: HEADERS_MS,
    // The body reader rejects a slow body. This time-out closes the connection if the sender keeps sending.
    requestTimeout: HEADERS_MS + Math.ceil(service.config.settings.limits.request_seconds * 1000),
    connectionsCheckingInterval: 2000,
  });
  let inFlight = 0;
  server.on("request", (_, response) => {
    if (stopping.signal.aborted) return void response.setHeader("Connection", "close");
    inFlight++;
    response.on("close", () => inFlight--);
  });
  server.on("request", application(service, guard, stopping.signal));
  try {
    await once(server.listen(port, host), "listening");
  } catch (cause) {
    const taken = cause instanceof Error && "code" in cause && cause.code === "EADDRINUSE";
    const message = taken
      ? `Port ${port} is taken, perhaps by a Collector or another Spanjudge. Stop that, or choose another with --port.`
      : `Cannot listen on ${host}:${port}: ${messageOf(cause)}. Check --host and --port.`;
    throw new InputError("cannot_listen", message, { cause });
  }

  async function close(): Promise<void> {
    stopping.abort();
    // The port stays open meanwhile, so that probes and senders get a response that says why.
    for (const deadline = Date.now() + DRAIN_MS; inFlight > 0 && Date.now() < deadline; ) await sleep(20);
    const closed = new Promise((resolve) => server.close(resolve));
    server.closeAllConnections();
    await closed;
  }
  return { port: (server.address() as AddressInfo).port, close };
}

import { once } from "node:events";
import { createServer } from "node:http";
import express from "express";
import type { Config } from "../../../config/load.js";
import type { SpanCollector } from "../../../experiments/tasks/span-collector.js";
import { readRequest } from "../../../otlp/request.js";
import { encodeReply, encodeStatus } from "../../../otlp/response.js";
import { authorizerFor } from "../../../server/auth.js";
import { discardBody, mediaTypeOf, readBody } from "../../../server/body.js";
import { InputError, messageOf } from "../../../util/errors.js";

const HOST = "127.0.0.1";
const INVALID_ARGUMENT = 3;

/** Receives OTLP/HTTP on a loopback port during a run. Returns a function that stops the receiver. */
export async function receiveSpans(
  collector: SpanCollector,
  port: number,
  { settings, decoding }: Config,
  warn: (message: string) => void,
): Promise<() => void> {
  const guard = authorizerFor({ host: HOST, keys: {}, noAuth: false });
  const app = express();
  for (const signal of ["traces", "logs", "metrics"] as const) {
    app.post(`/v1/${signal}`, async (request, response) => {
      const encoding = mediaTypeOf(request).endsWith("protobuf") ? "protobuf" : "json";
      response.setHeader("Content-Type", encoding === "json" ? "application/json" : "application/x-protobuf");
      try {
        guard("ingest", request.headers);
        const body = await readBody(request, settings.limits, () => {});
        const batch = signal === "metrics" ? undefined : readRequest(body, signal, encoding, decoding);
        if (batch) collector.accept(batch);
        if (batch?.rejection) warn(`Part of an OTLP export was left out: ${batch.rejection}`);
        response.end(encodeReply(signal, encoding, batch));
      } catch (error) {
        if (signal !== "metrics") collector.noteLoss();
        warn(`An OTLP export was refused: ${messageOf(error)}`);
        await discardBody(request, response);
        response.status(400).end(encodeStatus(encoding, INVALID_ARGUMENT, messageOf(error)));
      }
    });
  }
  const server = createServer(app);
  await once(server.listen(port, HOST), "listening").catch((cause: NodeJS.ErrnoException) => {
    const why = cause.code === "EADDRINUSE" ? "it is taken, perhaps by `spanjudge serve`" : messageOf(cause);
    const hint = "Pass another with --otlp-port, and point the agent's OTEL_EXPORTER_OTLP_ENDPOINT at it.";
    throw new InputError("port_taken", `Cannot receive spans on port ${port}: ${why}. ${hint}`, { cause });
  });
  return () => server.close().closeAllConnections();
}

import type { Encoding } from "../../otlp/batch.js";
import { readRequest } from "../../otlp/request.js";
import { encodeReply } from "../../otlp/response.js";
import type { Hold } from "../../pipeline/ingest/request-buffers.js";
import type { Service } from "../../pipeline/service.js";

export const SIGNALS = ["traces", "logs", "metrics"] as const;

interface Export {
  signal: (typeof SIGNALS)[number];
  transport: "http" | "grpc";
  encoding: Encoding;
  read(hold: Hold): Promise<Buffer>;
}

/**
 * Handles one OTLP export from any transport, and returns the response. Checks for overload before reading the body.
 */
export async function ingestRequest(
  service: Service,
  { signal, transport, encoding, read }: Export,
): Promise<Uint8Array> {
  const { config, ingest, buffers, metrics } = service;
  if (signal !== "metrics") await ingest.admit();
  const receipt = await buffers.during(async (hold) => {
    // Metrics are accepted and dropped, so that one endpoint setting serves an agent's whole SDK.
    if (signal === "metrics") return void (await read(hold));
    const body = await read(hold);
    const batch = readRequest(body, signal, encoding, config.decoding);
    // Each chunk repeats its resource, so the chunks may be larger than the body.
    hold(
      Math.max(
        0,
        batch.chunks.reduce((sum, chunk) => sum + chunk.bytes.length, -body.length),
      ),
    );
    const given = await ingest.accept(batch);
    metrics.stored(signal, batch, given);
    return given;
  });
  metrics.received(signal, transport);
  return encodeReply(signal, encoding, receipt);
}

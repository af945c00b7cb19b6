import { fileURLToPath } from "node:url";
import { normalizeTrace } from "../dialects/normalize.js";
import { LOG_ROUTES } from "../dialects/prepare.js";
import { readBatches } from "../formats/read-files.js";
import type { SdkSpan } from "../formats/sdk-span-type.js";
import { isSdkSpan, readSdkSpans } from "../formats/sdk-spans.js";
import { type Chunk, holdsSteps } from "../otlp/batch.js";
import type { RequestOptions } from "../otlp/request.js";
import { decodeChunks } from "../otlp/wire/decode-chunks.js";
import { traceView } from "../trace/view.js";
import { InputError } from "../util/errors.js";
import { compiledConfigOf, sources } from "./compiled-handles.js";
import type { Config, Trace } from "./types.js";
import { warn } from "./warn.js";

async function chunksOf(given: readonly unknown[], options: RequestOptions | undefined): Promise<Chunk[]> {
  if (given.every(isSdkSpan)) {
    const { chunks, rejected, rejection } = readSdkSpans(given, options);
    if (rejected > 0) throw new InputError("invalid_span", `Cannot read ${rejection}.`);
    if (rejection) warn(`Left out ${rejection}.`);
    return chunks;
  }
  const paths = given.map((path) => (path instanceof URL ? fileURLToPath(path) : path));
  if (!paths.every((path) => typeof path === "string")) {
    throw new InputError("invalid", "Expected paths of trace files, or the spans of exporter.getFinishedSpans().");
  }
  const chunks: Chunk[][] = [];
  for await (const { batch } of readBatches(paths, options, warn)) chunks.push(batch.chunks);
  return chunks.flat();
}

/** The traces in files and folders, which are read as one set, or in finished spans of the OpenTelemetry SDK. */
export async function readTraces(
  from: string | URL | readonly (string | URL)[] | readonly SdkSpan[],
  config?: Config,
): Promise<Trace[]> {
  const compiled = compiledConfigOf(config);
  if (config !== undefined && !compiled) {
    throw new InputError(
      "invalid",
      "The config did not come from loadConfig. Pass what `await loadConfig()` returned.",
    );
  }
  const byTrace = new Map<string, Chunk[]>();
  for (const chunk of await chunksOf([from].flat(), compiled?.decoding ?? { logRoutes: LOG_ROUTES })) {
    const chunks = byTrace.get(chunk.traceId) ?? [];
    byTrace.set(chunk.traceId, chunks);
    chunks.push(chunk);
  }
  return [...byTrace]
    .filter(([, chunks]) => chunks.some(holdsSteps))
    .map(([traceId, chunks]) => {
      const trace = traceView(normalizeTrace(decodeChunks(traceId, chunks), compiled?.reading));
      sources.set(trace, { traceId, chunks, config: compiled });
      return trace;
    });
}

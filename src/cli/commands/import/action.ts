import { readConfig } from "../../../config/load.js";
import { readBatches } from "../../../formats/read-files.js";
import type { Chunk, Signal } from "../../../otlp/batch.js";
import { decodeReply } from "../../../otlp/response.js";
import { InputError } from "../../../util/errors.js";
import { counted } from "../../../util/phrases.js";
import { configFile } from "../../load-inputs.js";
import { warn } from "../../reports/output.js";
import { callService } from "../../service-client.js";
import { ServicePseudonyms } from "./service-pseudonyms.js";

export interface ImportOptions {
  url: string;
  config?: string;
}

const REQUEST_BYTES = 1024 * 1024;

/** Protobuf messages merge when they are joined, so concatenated chunks are one export request. */
function* requestsOf(chunks: readonly Chunk[]): Iterable<Buffer> {
  const held: Uint8Array[] = [];
  let size = 0;
  for (const { bytes } of chunks) {
    if (size > 0 && size + bytes.length > REQUEST_BYTES) {
      yield Buffer.concat(held.splice(0));
      size = 0;
    }
    held.push(bytes);
    size += bytes.length;
  }
  if (size > 0) yield Buffer.concat(held);
}

/** Sends chunks by OTLP, and returns the number of records that the service rejected. */
async function sendChunks(server: string, chunks: readonly Chunk[]): Promise<number> {
  let refused = 0;
  // Logs go first, so that a trace which is due at once is not scored without them.
  for (const signal of ["logs", "traces"] satisfies Signal[]) {
    for (const body of requestsOf(chunks.filter((chunk) => chunk.signal === signal))) {
      const headers = { "content-type": "application/x-protobuf" };
      const response = await callService(server, `/v1/${signal}`, { method: "POST", headers, body });
      const { number: rejected, message: rejection } = decodeReply(new Uint8Array(await response.arrayBuffer()));
      if (rejected > 0) warn(`The service refused ${counted(rejected, "record")}. ${rejection}`);
      else if (rejection) warn(`The service left out ${rejection}.`);
      refused += rejected;
    }
  }
  return refused;
}

/** Reads every file before it sends any, so that a broken one leaves the service as it was. Returns the exit code. */
export async function importFiles(files: readonly string[], options: ImportOptions): Promise<number> {
  const { decoding } = await readConfig(configFile(options.config));
  const pseudonyms = new ServicePseudonyms();
  const redact = decoding.redact && pseudonyms.recording(decoding.redact);
  const chunks: Chunk[] = [];
  for await (const { batch } of readBatches(files, { ...decoding, redact }, warn))
    for (const chunk of batch.chunks) chunks.push(chunk);
  if (chunks.every((chunk) => chunk.records === 0))
    throw new InputError(
      "no_traces",
      "The files hold no spans and no log records of a trace. Name files that an exporter wrote.",
    );

  await pseudonyms.replaceIn(chunks, options.url);
  const refused = await sendChunks(options.url, chunks);
  const records = (signal: Signal) =>
    chunks.reduce((sum, chunk) => sum + (chunk.signal === signal ? chunk.records : 0), 0);
  const traces = new Set(chunks.flatMap((chunk) => (chunk.records > 0 ? chunk.traceId : []))).size;
  console.log(
    `Sent ${counted(records("traces"), "span")} and ${counted(records("logs"), "log record")} of ${counted(traces, "trace")} to ${options.url}.`,
  );
  return refused > 0 ? 2 : 0;
}

import { readdir, realpath, stat } from "node:fs/promises";
import { sep } from "node:path";
import { buffer } from "node:stream/consumers";
import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import type { Batch, Chunk } from "../otlp/batch.js";
import { type RequestOptions, readJsonRequest, readOwnProtobuf } from "../otlp/request.js";
import { rawTracesOf } from "../otlp/wire/decode-chunks.js";
import type { RawTrace } from "../trace/raw.js";
import { InputError, messageOf } from "../util/errors.js";
import { readBytes, unreadable } from "../util/text-files.js";
import { type FileRequest, NotTraces } from "./format.js";
import { jsonRequests } from "./json-file.js";
import { isProtobuf, protobufRequests } from "./otlp-protobuf.js";

const STANDARD_INPUT = "-";
const MAX_INFLATED_BYTES = 2 ** 31 - 1;
const ZSTD_MAGIC = Buffer.from("28b52ffd", "hex");

/**
 * The export requests in files, folders and standard input (`-`), in order. Formats are detected from the content.
 * `warn` is called for records or parts that were left out, and for files in a folder that were skipped.
 */
export async function* readBatches(
  paths: readonly string[],
  options: RequestOptions = {},
  warn: (warning: string) => void = () => {},
): AsyncIterable<{ source: string; batch: Batch }> {
  for (const named of new Set(paths)) {
    for await (const path of named === STANDARD_INPUT ? [named] : filesAt(named, new Set())) {
      const source = path === STANDARD_INPUT ? "standard input" : path;
      const content = await (path === STANDARD_INPUT ? buffer(process.stdin) : readBytes(path));
      const bytes = await inflate(content, source);
      let requests = 0;
      try {
        for (const part of isProtobuf(bytes) ? protobufRequests(bytes, source) : jsonRequests(bytes, source)) {
          const batch = batchOf(part, options);
          if (batch.rejection) warn(`${part.place}: left out ${batch.rejection}.`);
          requests++;
          yield { source, batch };
        }
        if (requests === 0) warn(`${source}: skipped, because it is empty.`);
      } catch (error) {
        if (path === named || !(error instanceof NotTraces)) throw error;
        warn(`${source}: skipped, because ${error.finding}.`);
      }
    }
  }
}

/** Reads files as one set: a trace may be spread over several. */
export async function readRawTraces(
  paths: readonly string[],
  options: RequestOptions = {},
): Promise<{ traces: RawTrace[]; warnings: string[] }> {
  const chunks: Chunk[] = [];
  const warnings: string[] = [];
  for await (const { batch } of readBatches(paths, options, (warning) => warnings.push(warning))) {
    for (const chunk of batch.chunks) chunks.push(chunk);
  }
  return { traces: rawTracesOf(chunks), warnings };
}

/** The path itself, or the non-hidden files under it, sorted by name. `visited` prevents symlink loops. */
async function* filesAt(path: string, visited: Set<string>): AsyncGenerator<string> {
  const reject = (error: unknown) => Promise.reject(unreadable(path, error));
  const stats = await stat(path).catch(reject);
  if (!stats.isDirectory()) {
    // A pipe is read only if the user names it, as with `<(command)`. A pipe found in a folder might never end.
    if (stats.isFile() || visited.size === 0) yield path;
    return;
  }
  const folder = await realpath(path).catch(reject);
  if (visited.has(folder)) return;
  visited.add(folder);
  for (const name of (await readdir(path).catch(reject)).sort()) {
    if (!name.startsWith(".")) yield* filesAt(`${path.endsWith(sep) ? path : path + sep}${name}`, visited);
  }
}

async function inflate(bytes: Buffer, source: string): Promise<Buffer> {
  // The Collector's file exporter puts a length before each compressed request.
  if ([0, 4].some((at) => bytes.subarray(at, at + 4).equals(ZSTD_MAGIC))) {
    const hint = "Decompress it, or write it with gzip or without compression";
    throw new InputError("invalid_trace_file", `${source}: zstd compression is not supported. ${hint}.`);
  }
  if (bytes[0] !== 0x1f || bytes[1] !== 0x8b) return bytes;
  try {
    return await promisify(gunzip)(bytes, { maxOutputLength: MAX_INFLATED_BYTES, chunkSize: 2 ** 20 });
  } catch (cause) {
    const problem =
      cause instanceof RangeError
        ? "it decompresses to more than 2 GiB. Split it into smaller files"
        : `its gzip data is damaged (${messageOf(cause)}). Copy or export it again`;
    throw new InputError("invalid_trace_file", `${source}: ${problem}.`, { cause });
  }
}

function batchOf(part: FileRequest, options: RequestOptions): Batch {
  try {
    if ("json" in part) return readJsonRequest(part.json, options);
    return readOwnProtobuf(part.protobuf, part.signal, options);
  } catch (cause) {
    throw cause instanceof InputError
      ? new InputError(cause.code, `${part.place}: ${cause.message}`, { cause })
      : cause;
  }
}

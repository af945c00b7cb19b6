import type { Readable, Transform } from "node:stream";
import { createBrotliDecompress, createGunzip, createInflate } from "node:zlib";
import type { Settings } from "../config/settings.js";
import type { Hold } from "../pipeline/ingest/request-buffers.js";
import { InputError, messageOf } from "../util/errors.js";
import { clip } from "../util/value.js";
import type { Codec } from "./body-codecs/codec.js";
import { snappy } from "./body-codecs/snappy.js";
import { zstd } from "./body-codecs/zstd.js";

type Limits = Settings["limits"];

const STEP = { chunkSize: 64 * 1024 };
const INFLATERS = new Map<string, () => Transform>([
  ["gzip", () => createGunzip(STEP)],
  ["deflate", () => createInflate(STEP)],
  // The Collector's other name for the same format.
  ["zlib", () => createInflate(STEP)],
  ["br", () => createBrotliDecompress(STEP)],
]);
/** These formats are decompressed once the whole body has arrived. */
const CODECS = new Map<string, Codec>([
  ["snappy", snappy],
  ["x-snappy-framed", snappy],
]);
if (zstd) CODECS.set("zstd", zstd);

export const CONTENT_ENCODINGS = ["identity", ...INFLATERS.keys(), ...CODECS.keys()];

/** Pieces are joined this often, or a body sent a byte at a time would cost a hundred times its size in memory. */
const MAX_LOOSE_PIECES = 1024;

const tooLarge = ({ request_bytes }: Limits) =>
  new InputError(
    "too_large",
    `The body is over ${request_bytes} bytes once inflated. Send smaller batches, or raise limits.request_bytes.`,
  );

export const tooSlow = ({ request_seconds }: Limits) =>
  new InputError(
    "too_slow",
    `The body did not arrive within ${request_seconds} seconds. Send smaller batches, or raise limits.request_seconds.`,
  );

export const badBody = (why: string) =>
  new InputError(
    "bad_body",
    `The body could not be read: ${why}. Check that it is complete and matches its Content-Encoding.`,
  );

function unsupported(contentEncoding: string): InputError {
  const message =
    contentEncoding === "zstd"
      ? `The compression zstd needs Node.js 22.15 or later, and Spanjudge runs on ${process.versions.node}. Use gzip or snappy, or upgrade Node.js.`
      : `The compression ${clip(contentEncoding, 100)} is not supported. Use gzip, deflate, snappy${zstd ? ", zstd" : ""} or none.`;
  return new InputError("unsupported_media_type", message);
}

/**
 * Reads and inflates a body, counting its bytes as they arrive. Fails as soon as the body is too large or too slow, or
 * the request buffers are full. `length`, if given, is the expected size before inflating.
 */
export async function readStream(
  source: Readable,
  { contentEncoding, length }: { contentEncoding: string; length?: number },
  limits: Limits,
  hold: Hold,
): Promise<Buffer> {
  if (!CONTENT_ENCODINGS.includes(contentEncoding)) throw unsupported(contentEncoding);
  const body = await collect(source, { inflater: INFLATERS.get(contentEncoding)?.(), length }, limits, hold);
  const codec = CODECS.get(contentEncoding);
  if (!codec || body.length === 0) return body;
  let size = 0;
  try {
    const pieces = await codec(body, (bytes) => {
      size += bytes;
      if (size > limits.request_bytes) throw tooLarge(limits);
      hold(bytes);
    });
    return Buffer.concat(pieces);
  } catch (error) {
    throw error instanceof InputError ? error : badBody(messageOf(error));
  }
}

function collect(
  source: Readable,
  { inflater, length }: { inflater?: Transform; length?: number },
  limits: Limits,
  hold: Hold,
): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    if (!inflater && (length ?? 0) > limits.request_bytes) throw tooLarge(limits);
    if (source.destroyed) throw badBody("the sender disconnected");

    const output = inflater ?? source;
    const joined: Buffer[] = [];
    const loose: Buffer[] = [];
    let [sent, size, over] = [0, 0, false];
    const timer = setTimeout(() => end(tooSlow(limits)), limits.request_seconds * 1000);

    function end(error?: unknown): void {
      if (over) return;
      over = true;
      clearTimeout(timer);
      output.off("data", keep);
      if (inflater) source.unpipe(inflater);
      inflater?.destroy();
      source.resume();
      const pieces = [...joined.splice(0), ...loose.splice(0)];
      if (error) reject(error);
      else if (length !== undefined && sent !== length)
        reject(badBody(`${sent} bytes arrived, but ${length} were announced`));
      else resolve(Buffer.concat(pieces, size));
    }

    function keep(piece: Buffer): void {
      try {
        size += piece.length;
        if (size > limits.request_bytes) throw tooLarge(limits);
        hold(piece.length);
        if (loose.push(piece) === MAX_LOOSE_PIECES) joined.push(Buffer.concat(loose.splice(0)));
      } catch (error) {
        end(error);
      }
    }

    source.on("data", (piece: Buffer) => {
      sent += piece.length;
    });
    source.on("close", () => source.readableEnded || end(badBody("the sender disconnected")));
    for (const stream of new Set([source, output])) stream.on("error", (error) => end(badBody(messageOf(error))));
    output.on("data", keep).on("end", () => end());
    if (inflater) source.pipe(inflater);
    else source.resume();
  });
}

import type { Transform } from "node:stream";
import zlib from "node:zlib";
import type { Codec } from "./codec.js";

/** Node.js has this from 22.15 and 23.8. */
const { createZstdDecompress } = zlib as { createZstdDecompress?: (options: { chunkSize: number }) => Transform };

const MAGIC = 0xfd2fb528;
/** A skippable frame's magic number, without its last four bits. */
const SKIPPABLE = 0x184d2a5;
const REPEATED_BYTE_BLOCK = 1;
/** Senders write one frame. Each frame costs a decoder. */
const MAX_FRAMES = 1024;

/** Where the frame that starts at `start` ends (RFC 8878, section 3.1). */
function endOfFrame(packed: Buffer, start: number): number {
  let at = start;
  function skip(bytes: number): number {
    at += bytes;
    if (at > packed.length) throw new Error("its last zstd frame is incomplete");
    return at;
  }
  const read = (bytes: number) => packed.readUIntLE(skip(bytes) - bytes, bytes);

  const magic = read(4);
  if (magic >>> 4 === SKIPPABLE) return skip(read(4));
  if (magic !== MAGIC) throw new Error("it holds data that is not a zstd frame");
  const flags = read(1);
  const isSingleSegment = (flags & 0x20) !== 0;
  const dictionaryIdBytes = (1 << (flags & 3)) >> 1;
  const contentSizeBytes = flags >> 6 === 0 ? Number(isSingleSegment) : 1 << (flags >> 6);
  skip((isSingleSegment ? 0 : 1) + dictionaryIdBytes + contentSizeBytes);
  for (let isLast = false; !isLast; ) {
    const header = read(3);
    isLast = (header & 1) === 1;
    skip(((header >> 1) & 3) === REPEATED_BYTE_BLOCK ? 1 : header >> 3);
  }
  const checksumBytes = flags & 0x04 ? 4 : 0;
  return skip(checksumBytes);
}

/**
 * Undefined where Node.js has no zstd. Node's decoder accepts a truncated frame and drops what follows the first one,
 * which would lose spans silently. So it gets one complete frame at a time.
 */
export const zstd: Codec | undefined =
  createZstdDecompress &&
  (async (packed, reserve) => {
    const pieces: Buffer[] = [];
    for (let at = 0, count = 1; at < packed.length; count++) {
      if (count > MAX_FRAMES) throw new Error(`it has over ${MAX_FRAMES} zstd frames`);
      const frame = packed.subarray(at, endOfFrame(packed, at));
      at += frame.length;
      for await (const piece of createZstdDecompress({ chunkSize: 64 * 1024 }).end(frame)) {
        reserve(piece.length);
        pieces.push(piece);
      }
    }
    return pieces;
  });

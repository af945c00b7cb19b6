import { setImmediate } from "node:timers/promises";
import { StoredChunk } from "../../store/traces/compression.js";
import type { TraceContent } from "../../store/traces/reader.js";
import { asBuffer } from "../../util/bytes.js";

/** A trace on its way to a thread. A buffer for each chunk would cost more to receive than the chunk does to decode. */
export interface SentContent extends Omit<TraceContent, "chunks"> {
  /** For each chunk: a byte for its signal, its length in four bytes, and its compressed bytes. */
  frames: Uint8Array;
}

type Chunks = TraceContent["chunks"];

const HEADER_BYTES = 5;
/** From this size, a trace is copied once into shared memory, however many requests read it. */
const SHARED_BYTES = 1_000_000;
/** Fresh memory is slow to write, so other requests get a turn after this many bytes. */
const BYTES_PER_TURN = 4_000_000;
const shared = new WeakMap<Chunks, { frames: Uint8Array; written: Promise<void> }>();

const framedSize = (chunks: Chunks): number =>
  chunks.reduce((sum, { packed }) => sum + HEADER_BYTES + packed.length, 0);

function writeFrames(chunks: Chunks, target: Buffer): Buffer {
  let end = 0;
  for (const { signal, packed } of chunks) {
    target[end] = signal === "logs" ? 1 : 0;
    target.writeUInt32LE(packed.length, end + 1);
    target.set(packed, end + HEADER_BYTES);
    end += HEADER_BYTES + packed.length;
  }
  return target;
}

async function writeInTurns(chunks: Chunks, target: Buffer): Promise<void> {
  let [end, turnEnd] = [0, 0];
  for (const chunk of chunks) {
    if (end >= turnEnd) {
      await setImmediate();
      turnEnd = end + BYTES_PER_TURN;
    }
    writeFrames([chunk], target.subarray(end));
    end += framedSize([chunk]);
  }
}

/** Copies the large traces into shared memory. Wait for the promises before calling `forSending`. */
export const shareLarge = (contents: readonly TraceContent[]): Promise<void>[] =>
  contents.flatMap(({ chunks }) => {
    const size = framedSize(chunks);
    if (size >= SHARED_BYTES && !shared.has(chunks)) {
      const frames = Buffer.from(new SharedArrayBuffer(size));
      shared.set(chunks, { frames, written: writeInTurns(chunks, frames) });
    }
    return shared.get(chunks)?.written ?? [];
  });

/** `buffer` holds the traces that are not shared, and should be transferred with the message. */
export function forSending(contents: readonly TraceContent[]): { sent: SentContent[]; buffer: ArrayBuffer } {
  const sizes = contents.map(({ chunks }) => (shared.has(chunks) ? 0 : framedSize(chunks)));
  const small = Buffer.allocUnsafeSlow(sizes.reduce((sum, size) => sum + size, 0));
  let end = 0;
  function framesOf(chunks: Chunks, size: number): Uint8Array {
    end += size;
    return shared.get(chunks)?.frames ?? writeFrames(chunks, small.subarray(end - size, end));
  }
  const sent = contents.map(({ traceId, key, overflowed, chunks }, index) => ({
    traceId,
    key,
    overflowed,
    frames: framesOf(chunks, sizes[index] ?? 0),
  }));
  return { sent, buffer: small.buffer };
}

export function receivedContent({ traceId, key, overflowed, frames }: SentContent): TraceContent {
  const bytes = asBuffer(frames);
  const chunks: StoredChunk[] = [];
  for (let end = 0; end < bytes.length; ) {
    const signal = bytes[end] === 1 ? "logs" : "traces";
    const start = end + HEADER_BYTES;
    end = start + bytes.readUInt32LE(end + 1);
    chunks.push(new StoredChunk(signal, bytes.subarray(start, end)));
  }
  return { traceId, key, overflowed, chunks };
}

/** Equal for two reads of a trace if they hold the same data. Chunks are only ever added. */
export const versionOf = ({ key, chunks, overflowed }: TraceContent): string => `${key} ${chunks.length} ${overflowed}`;

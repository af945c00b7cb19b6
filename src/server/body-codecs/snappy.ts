import { decompress } from "../../store/traces/compression.js";
import type { Codec } from "./codec.js";

type Reserve = Parameters<Codec>[1];

const STREAM_START = Buffer.from("\xff\x06\x00\x00sNaPpY", "latin1");
const CHUNK = { compressed: 0x00, plain: 0x01, firstSkippable: 0x80 };
const [HEADER_BYTES, CHECKSUM_BYTES] = [4, 4];
/** Senders fill chunks of 64 KiB. Millions of tiny ones would block the event loop. */
const MAX_CHUNKS = 65_536;

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0x82f63b78 : crc >>> 1;
  return crc;
});

/** CRC-32C, masked as the framing format specifies. */
function checksumOf(bytes: Uint8Array): number {
  let crc = -1;
  for (let at = 0; at < bytes.length; at++) crc = (CRC_TABLE[(crc ^ (bytes[at] ?? 0)) & 0xff] ?? 0) ^ (crc >>> 8);
  crc = ~crc;
  return (((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0;
}

/** A block starts with its decompressed size as a varint, and the decoder allocates that much. */
function readBlock(block: Buffer, reserve: Reserve): Uint8Array {
  let size = 0;
  for (const [index, byte] of block.subarray(0, 5).entries()) {
    size += (byte & 0x7f) * 128 ** index;
    if (byte < 0x80) break;
  }
  reserve(size);
  return decompress(block);
}

function readChunks(stream: Buffer, reserve: Reserve): Uint8Array[] {
  const pieces: Uint8Array[] = [];
  for (let at = 0, count = 1; at < stream.length; count++) {
    if (count > MAX_CHUNKS) throw new Error(`it has over ${MAX_CHUNKS} Snappy chunks`);
    const start = at + HEADER_BYTES;
    const end = start > stream.length ? start : start + stream.readUIntLE(at + 1, 3);
    if (end > stream.length) throw new Error("its last Snappy chunk is incomplete");
    const type = stream.readUInt8(at);
    at = end;
    if (type >= CHUNK.firstSkippable) continue;
    if (type > CHUNK.plain || end - start < CHECKSUM_BYTES) throw new Error("a Snappy chunk is invalid");
    const data = stream.subarray(start + CHECKSUM_BYTES, end);
    if (type === CHUNK.plain) reserve(data.length);
    const piece = type === CHUNK.compressed ? readBlock(data, reserve) : data;
    if (checksumOf(piece) !== stream.readUInt32LE(start)) throw new Error("a Snappy checksum is wrong");
    pieces.push(piece);
  }
  return pieces;
}

/**
 * The Collector uses the name `snappy` for two formats: the framed one over gRPC, and one block over HTTP, where older
 * versions send the framed one. No valid block starts as a framed stream does.
 */
export const snappy: Codec = (packed, reserve) =>
  packed.subarray(0, STREAM_START.length).equals(STREAM_START)
    ? readChunks(packed, reserve)
    : [readBlock(packed, reserve)];

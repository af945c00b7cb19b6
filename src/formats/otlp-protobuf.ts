import type { Signal } from "../otlp/batch.js";
import { InvalidRecord, Reader } from "../otlp/wire/protobuf.js";
import { LEGACY_MEMBER_TAG, MEMBER_TAG, RESOURCE_GROUP_TAG } from "../otlp/wire/schema.js";
import { InputError } from "../util/errors.js";
import { type FileRequest, NotTraces } from "./format.js";

const PREFIX_BYTES = 4;

/** A request starts with 0x0a, as text may. But text has no member tag, and UTF-16 has zeros where this has lengths. */
const isRequest = (bytes: Buffer): boolean =>
  bytes[0] === RESOURCE_GROUP_TAG && (bytes[1] !== 0 || bytes[3] !== 0) && bytes.includes(MEMBER_TAG);

/** The Collector's file exporter puts a 32-bit big-endian length before each request. */
function isLengthPrefixed(bytes: Buffer): boolean {
  let at = 0;
  while (at + PREFIX_BYTES < bytes.length && bytes.readUInt32BE(at) === 0) at += PREFIX_BYTES;
  return (bytes[at] ?? 0) < 0x09 && bytes[at + PREFIX_BYTES] === RESOURCE_GROUP_TAG;
}

export const isProtobuf = (bytes: Buffer): boolean => isRequest(bytes) || isLengthPrefixed(bytes);

/** The requests of a protobuf file. Requests concatenated without lengths are read as one. */
export function* protobufRequests(bytes: Buffer, source: string): Generator<FileRequest> {
  let found = false;
  for (const { place, protobuf } of isRequest(bytes) ? [{ place: source, protobuf: bytes }] : framesOf(bytes, source)) {
    const signal = signalOf(protobuf);
    found ||= signal !== undefined;
    if (signal) yield { place, protobuf, signal };
  }
  if (!found) throw new NotTraces(source, "it is protobuf with no span or log record");
}

function* framesOf(bytes: Buffer, source: string): Generator<{ place: string; protobuf: Buffer }> {
  for (let at = 0; at < bytes.length; ) {
    const place = `${source}, request at byte ${at}`;
    const start = at + PREFIX_BYTES;
    at = start <= bytes.length ? start + bytes.readUInt32BE(at) : start;
    if (at > bytes.length) {
      throw new InputError("invalid_protobuf", `${place}: it is cut short. Copy the file again once it is written.`);
    }
    yield { place, protobuf: bytes.subarray(start, at) };
  }
}

/** The contents of each field that has the tag. */
function* fieldsOf(message: Buffer, wanted: number): Generator<Buffer> {
  const reader = new Reader(message);
  while (reader.at < message.length) {
    const tag = reader.varint();
    if (tag !== wanted) reader.skip(tag, message.length);
    else {
      const end = reader.contentEnd(message.length);
      yield message.subarray(reader.at, end);
      reader.at = end;
    }
  }
}

/** The hex numbers are tags: see schema.ts. A metric has a name in field 1, and none of these. */
function signalOfRecord(record: Buffer): Signal | undefined {
  const reader = new Reader(record);
  const sizes = new Map<number, number>();
  while (reader.at < record.length) {
    const tag = reader.varint();
    const start = reader.at;
    reader.skip(tag, record.length);
    sizes.set(tag, reader.at - start - 1);
  }
  if (sizes.has(0x39) || sizes.has(0x41) || (sizes.get(0x0a) === 16 && sizes.get(0x12) === 8)) return "traces";
  return sizes.has(0x09) || sizes.has(0x59) || (!sizes.has(0x0a) && sizes.get(0x4a) === 16) ? "logs" : undefined;
}

/** Nothing in a request names its signal, so it is detected from the first record that shows it. */
function signalOf(request: Buffer): Signal | undefined {
  try {
    for (const resourceGroup of fieldsOf(request, RESOURCE_GROUP_TAG)) {
      for (const scopeTag of [MEMBER_TAG, LEGACY_MEMBER_TAG]) {
        for (const scopeGroup of fieldsOf(resourceGroup, scopeTag)) {
          for (const record of fieldsOf(scopeGroup, MEMBER_TAG)) {
            const signal = signalOfRecord(record);
            if (signal) return signal;
          }
        }
      }
    }
    return undefined;
  } catch (error) {
    // Reading it as traces produces an error that says what is broken and where.
    if (error instanceof InvalidRecord) return "traces";
    throw error;
  }
}

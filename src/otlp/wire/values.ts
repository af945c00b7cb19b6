// Attributes and values, read from bytes that have been validated. The hex numbers are tags: see schema.ts.
import { emptyMap, exactInteger, type Value, type ValueMap } from "../../util/value.js";
import type { Reader } from "./protobuf.js";
import { OWNER_TAG } from "./schema.js";

const CACHE_SLOTS = 4096;
const MAX_CACHED_LENGTH = 96;
const WORD = 4;
const cache = new Array<string>(CACHE_SLOTS).fill("");
const cachedBytes = Buffer.alloc(CACHE_SLOTS * MAX_CACHED_LENGTH);
const cachedWords = wordsOf(cachedBytes);
let source = { bytes: cachedBytes as Buffer, words: cachedWords };

function wordsOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/**
 * Reads text that is likely to recur, such as a key. A hit saves a call into native code, and V8 has already hashed the
 * string for use as a property name. It compares 4-byte words; the last may overlap the one before.
 */
export function readCommonText(reader: Reader, limit: number): string {
  const end = reader.contentEnd(limit);
  const { bytes, at: start } = reader;
  reader.at = end;
  const length = end - start;
  if (length < WORD || length > MAX_CACHED_LENGTH) return bytes.toString("utf8", start, end);
  if (source.bytes !== bytes) source = { bytes, words: wordsOf(bytes) };
  const { words } = source;

  const last = words.getInt32(end - WORD, true);
  let hash = last;
  for (let at = start; at < end - WORD; at += WORD) hash = Math.imul(hash, 0x01000193) ^ words.getInt32(at, true);
  const slot = (Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) >>> 16) % CACHE_SLOTS;

  const cached = cache[slot] ?? "";
  const shift = slot * MAX_CACHED_LENGTH - start;
  if (cached.length === length && cachedWords.getInt32(shift + end - WORD, true) === last) {
    let at = start;
    while (at < end - WORD && cachedWords.getInt32(shift + at, true) === words.getInt32(at, true)) at += WORD;
    if (at >= end - WORD) return cached;
  }
  const text = bytes.toString("utf8", start, end);
  // Cache only text whose length equals its byte length, because the lookup assumes that.
  if (text.length === length) {
    cache[slot] = text;
    for (let at = start; at < end; at++) cachedBytes[shift + at] = bytes[at] ?? 0;
  }
  return text;
}

function readInteger(reader: Reader): number | string {
  const start = reader.at;
  const rough = reader.varint();
  if (rough <= Number.MAX_SAFE_INTEGER) return rough;
  let exact = 0n;
  for (let at = reader.at - 1; at >= start; at--) exact = (exact << 7n) | BigInt((reader.bytes[at] ?? 0) & 0x7f);
  return exactInteger(BigInt.asIntN(64, exact));
}

function readDouble(reader: Reader): number | string {
  const double = reader.bytes.readDoubleLE(reader.at);
  reader.at += 8;
  // JSON has no NaN or Infinity, and would turn them into null.
  return Number.isFinite(double) ? double : String(double);
}

function readList(reader: Reader, limit: number): Value[] {
  const end = reader.contentEnd(limit);
  const list: Value[] = [];
  while (reader.at < end) {
    const tag = reader.varint();
    if (tag === 0x0a) list.push(readValue(reader, end));
    else reader.skip(tag, end);
  }
  return list;
}

/** Reads a key-value list or a resource: both hold their entries in field 1. */
function readMap(reader: Reader, limit: number, map = emptyMap()): ValueMap {
  const end = reader.contentEnd(limit);
  while (reader.at < end) {
    const tag = reader.varint();
    if (tag === 0x0a) readAttribute(reader, end, map);
    else reader.skip(tag, end);
  }
  return map;
}

export function readValue(reader: Reader, limit: number): Value {
  const end = reader.contentEnd(limit);
  let value: Value = null;
  while (reader.at < end) {
    const tag = reader.varint();
    if (tag === 0x0a) value = end - reader.at <= 24 ? readCommonText(reader, end) : reader.text(end);
    else if (tag === 0x10) value = reader.varint() !== 0;
    else if (tag === 0x18) value = readInteger(reader);
    else if (tag === 0x21) value = readDouble(reader);
    else if (tag === 0x2a) value = readList(reader, end);
    else if (tag === 0x32) value = readMap(reader, end);
    else if (tag === 0x3a) value = reader.text(end, "base64");
    else reader.skip(tag, end);
  }
  return value;
}

export function readAttribute(reader: Reader, limit: number, into: ValueMap): void {
  const end = reader.contentEnd(limit);
  let key = "";
  let value: Value = null;
  while (reader.at < end) {
    const tag = reader.varint();
    if (tag === 0x0a) key = readCommonText(reader, end);
    else if (tag === 0x12) value = readValue(reader, end);
    else reader.skip(tag, end);
  }
  into[key] = value;
}

/** Calls `visit` at each field with the given tag from here to `end`, with the reader on the field's length. */
export function eachField(reader: Reader, end: number, wanted: number, visit: () => void): void {
  while (reader.at < end) {
    const tag = reader.varint();
    if (tag === wanted) visit();
    else reader.skip(tag, end);
  }
}

/** The resource attributes of the resource group that runs from here to `end`. */
export function readResource(reader: Reader, end: number): ValueMap {
  const resource = emptyMap();
  eachField(reader, end, OWNER_TAG, () => readMap(reader, end, resource));
  return resource;
}

/** The scope name of the scope group that runs from here to `end`. */
export function readScopeName(reader: Reader, end: number): string {
  let name = "";
  eachField(reader, end, OWNER_TAG, () => {
    eachField(reader, reader.contentEnd(end), 0x0a, () => {
      name = readCommonText(reader, end);
    });
  });
  return name;
}

/** Whether the bytes are an absent id, which senders write as nothing or as zeros. */
export function isBlankId(bytes: Uint8Array, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (bytes[at] !== 0) return false;
  return true;
}

import { asBuffer } from "../../util/bytes.js";

// Protobuf's wire format. A generated codec would build an object per field, and splitting a request needs none.
import { InputError } from "../../util/errors.js";

export const VARINT = 0;
export const FIXED64 = 1;
export const DELIMITED = 2;
export const FIXED32 = 5;

export const tagOf = (fieldNumber: number, wireType: number): number => fieldNumber * 8 + wireType;

/** Why a record cannot be kept. It is not an `Error`, because a request may hold millions and stack traces are slow. */
export class InvalidRecord {
  constructor(readonly reason: string) {}
}

/** Runs the work, and returns the `InvalidRecord` that it throws, if any. */
export function attempt(work: () => void): InvalidRecord | undefined {
  try {
    work();
    return undefined;
  } catch (error) {
    if (error instanceof InvalidRecord) return error;
    throw error;
  }
}

const TRUNCATED = new InvalidRecord("a field runs past the end of its message");

export class Reader {
  readonly bytes: Buffer;
  /** The heap still available for the decoded records. Two bytes on the wire can decode to hundreds. */
  allowance = Number.POSITIVE_INFINITY;

  constructor(
    bytes: Uint8Array,
    public at = 0,
  ) {
    this.bytes = asBuffer(bytes);
  }

  spend(heapBytes: number): void {
    this.allowance -= heapBytes;
    if (this.allowance >= 0) return;
    const what = "traces, spans, events or attributes";
    throw new InputError("too_large", `The request holds too many ${what} to read at once. Send smaller batches.`);
  }

  /** Exact up to 2^53. */
  varint(): number {
    const first = this.bytes[this.at++] ?? 0x80;
    if (first < 0x80) return first;
    const second = this.bytes[this.at] ?? 0x80;
    if (second >= 0x80) return this.longVarint(first);
    this.at++;
    return (first & 0x7f) | (second << 7);
  }

  private longVarint(first: number): number {
    let value = first & 0x7f;
    for (let scale = 0x80; scale <= 2 ** 63; scale *= 0x80) {
      const byte = this.bytes[this.at++];
      if (byte === undefined) throw TRUNCATED;
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw new InvalidRecord("an integer is longer than 10 bytes");
  }

  /** Reads a length, and returns the offset at which the content that follows ends. */
  contentEnd(limit: number): number {
    const end = this.varint() + this.at;
    if (end > limit) throw TRUNCATED;
    return end;
  }

  /** Moves past the value of the field whose tag was just read. */
  skip(tag: number, limit: number): void {
    if (tag < 8 || tag > 0xffffffff) throw new InvalidRecord("a field has no valid number");
    const wireType = tag & 7;
    if (wireType === DELIMITED) this.at = this.contentEnd(limit);
    else if (wireType === VARINT) this.varint();
    else if (wireType === FIXED64) this.at += 8;
    else if (wireType === FIXED32) this.at += 4;
    else throw new InvalidRecord(`a field has wire type ${wireType}, which OTLP does not use`);
    if (this.at > limit) throw TRUNCATED;
  }

  text(limit: number, encoding: "utf8" | "hex" | "base64" = "utf8"): string {
    const end = this.contentEnd(limit);
    const text = this.bytes.toString(encoding, this.at, end);
    this.at = end;
    return text;
  }

  fixed64(): bigint {
    this.at += 8;
    return this.bytes.readBigUInt64LE(this.at - 8);
  }
}

export function varintSize(value: number): number {
  let size = 1;
  for (let rest = value; rest >= 0x80; rest = Math.floor(rest / 0x80)) size++;
  return size;
}

const PADDED_LENGTH_BYTES = 5;

export class Writer {
  private bytes: Buffer;
  /** How much has been written. Setting it back discards the rest. */
  at = 0;

  constructor(capacity = 1024) {
    this.bytes = Buffer.allocUnsafe(capacity);
  }

  /** Makes room for `size` more bytes and returns their offset. It may replace `this.bytes`. */
  private claim(size: number): number {
    const start = this.at;
    this.at += size;
    if (this.at > this.bytes.length) {
      const grown = Buffer.allocUnsafe(Math.max(this.at, this.bytes.length * 2));
      this.bytes.copy(grown, 0, 0, start);
      this.bytes = grown;
    }
    return start;
  }

  private putVarint(value: number, offset: number): void {
    let at = offset;
    let rest = value;
    for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) this.bytes[at++] = (rest & 0x7f) | 0x80;
    this.bytes[at] = rest;
  }

  varint(value: number): this {
    this.putVarint(value, this.claim(varintSize(value)));
    return this;
  }

  int64(value: bigint): void {
    let rest = BigInt.asUintN(64, value);
    for (; rest >= 0x80n; rest >>= 7n) {
      const at = this.claim(1);
      this.bytes[at] = Number(rest & 0x7fn) | 0x80;
    }
    this.varint(Number(rest));
  }

  fixed32(value: number): void {
    const at = this.claim(4);
    this.bytes.writeUInt32LE(value, at);
  }

  fixed64(value: bigint): void {
    const at = this.claim(8);
    this.bytes.writeBigUInt64LE(value, at);
  }

  double(value: number): void {
    const at = this.claim(8);
    this.bytes.writeDoubleLE(value, at);
  }

  /** Writes text with its length. Half a surrogate pair becomes U+FFFD. */
  text(text: string, encoding: "utf8" | "latin1" | "hex" | "base64" = "utf8"): void {
    const start = this.open();
    // Keys and ids are short, and a loop beats the call into native code.
    if (encoding === "utf8" && text.length <= 48 && this.putAscii(text)) this.close(start);
    else {
      this.at = start;
      this.claim(Buffer.byteLength(text, encoding));
      this.at = start + this.bytes.write(text, start, this.at - start, encoding);
      this.close(start);
    }
  }

  private putAscii(text: string): boolean {
    const at = this.claim(text.length);
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code >= 0x80) return false;
      this.bytes[at + index] = code;
    }
    return true;
  }

  copy(source: Buffer, start: number, end: number): void {
    const at = this.claim(end - start);
    source.copy(this.bytes, at, start, end);
  }

  /** Begins content whose length is not yet known. Pass the result to `close`. */
  open(): number {
    return this.claim(1) + 1;
  }

  close(start: number): void {
    const length = this.at - start;
    if (length >= 0x80) {
      const extra = varintSize(length) - 1;
      this.claim(extra);
      this.bytes.copyWithin(start + extra, start, start + length);
    }
    this.putVarint(length, start - 1);
  }

  /** As `open` and `close`, with the length padded to its widest, so that the content never has to move. */
  padded(write: () => void): void {
    const at = this.claim(PADDED_LENGTH_BYTES);
    write();
    const length = this.at - at - PADDED_LENGTH_BYTES;
    for (let index = 0; index < PADDED_LENGTH_BYTES; index++) {
      this.bytes[at + index] = ((length >>> (7 * index)) & 0x7f) | (index < PADDED_LENGTH_BYTES - 1 ? 0x80 : 0);
    }
  }

  finish(): Buffer {
    return this.at === this.bytes.length ? this.bytes : this.bytes.subarray(0, this.at);
  }
}

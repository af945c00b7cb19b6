// The few facts about a record that decide where it is stored. The hex numbers are tags: see schema.ts for the fields.
import { emptyMap } from "../../util/value.js";
import type { Signal } from "../batch.js";
import type { RecordLabel } from "../rejections.js";
import { InvalidRecord, Reader } from "./protobuf.js";
import { ANY_VALUE, checkField, KEY_VALUE, LOG_RECORD, REMOTE_PARENT_FLAG, SPAN } from "./schema.js";
import { eachField, isBlankId, readAttribute } from "./values.js";

const FINAL_KEY = "spanjudge.final";
const FINAL_KEY_BYTES = Buffer.from(FINAL_KEY);

/** Where a field's content is in the request. */
class Extent {
  start = 0;
  end = 0;

  read(reader: Reader, limit: number): void {
    this.end = reader.contentEnd(limit);
    this.start = reader.at;
    reader.at = this.end;
  }
}

/**
 * Moves past an attribute that is a key and then one string, boolean or number, or else does not move. Most attributes
 * have this form, and checking them directly is faster than walking the schema.
 */
function skipPlainAttribute(reader: Reader, limit: number): boolean {
  const { bytes, at: start } = reader;
  const end = reader.contentEnd(limit);
  const keyLength = bytes[reader.at + 1] ?? 0x80;
  const valueAt = reader.at + 2 + keyLength;
  if (bytes[reader.at] === 0x0a && keyLength < 0x80 && valueAt < end && bytes[valueAt] === 0x12) {
    reader.at = valueAt + 1;
    if (reader.contentEnd(end) === end && reader.at < end) {
      const tag = bytes[reader.at++];
      if (tag === 0x0a) reader.at = reader.contentEnd(end);
      else if (tag === 0x10 || tag === 0x18) reader.varint();
      else reader.at = tag === 0x21 ? reader.at + 8 : start;
      if (reader.at === end) return true;
    }
  }
  reader.at = start;
  return false;
}

/** Validates one record after another. It holds offsets only and is reused, so that a span costs no allocation. */
export class RecordValidator {
  readonly traceId = new Extent();
  readonly name = new Extent();
  private readonly spanId = new Extent();
  private readonly parentId = new Extent();
  /** The offset of the start time, or -1 where the span has none. */
  startTimeAt = -1;
  private endTimeAt = -1;
  remoteParent = false;
  private start = 0;
  private end = 0;

  constructor(
    readonly reader: Reader,
    private readonly signal: Signal,
    private readonly maxDepth: number,
  ) {}

  /** Reads the record that runs from the reader's position to `end`, and returns its error, if any. */
  scan(end: number): InvalidRecord | undefined {
    this.start = this.reader.at;
    this.end = end;
    this.traceId.end = this.traceId.start;
    this.spanId.end = this.spanId.start;
    this.parentId.end = this.parentId.start;
    this.name.end = this.name.start;
    this.startTimeAt = -1;
    this.endTimeAt = -1;
    this.remoteParent = false;
    try {
      return this.signal === "traces" ? this.scanSpan(end) : this.scanLogRecord(end);
    } catch (error) {
      if (error instanceof InvalidRecord) return error;
      throw error;
    }
  }

  private scanSpan(end: number): InvalidRecord | undefined {
    const { reader } = this;
    while (reader.at < end) {
      const tag = reader.varint();
      if (tag === 0x4a && skipPlainAttribute(reader, end)) reader.spend(KEY_VALUE.heapBytes + ANY_VALUE.heapBytes);
      else if (tag === 0x0a) this.traceId.read(reader, end);
      else if (tag === 0x12) this.spanId.read(reader, end);
      else if (tag === 0x22) this.parentId.read(reader, end);
      else if (tag === 0x2a) this.name.read(reader, end);
      else {
        const at = reader.at;
        checkField(reader, tag, end, SPAN, this.maxDepth);
        if (tag === 0x39) this.startTimeAt = at;
        else if (tag === 0x41) this.endTimeAt = at;
        else if (tag === 0x85) this.remoteParent = (reader.bytes.readUInt32LE(at) & REMOTE_PARENT_FLAG) !== 0;
      }
    }
    return (
      this.idError("traceId", this.traceId, 16) ??
      this.idError("spanId", this.spanId, 8) ??
      (this.isRoot() ? undefined : this.idError("parentSpanId", this.parentId, 8))
    );
  }

  private scanLogRecord(end: number): InvalidRecord | undefined {
    const { reader } = this;
    while (reader.at < end) {
      const tag = reader.varint();
      if (tag === 0x4a) this.traceId.read(reader, end);
      else if (tag === 0x52) this.spanId.read(reader, end);
      else if (tag === 0x62) this.name.read(reader, end);
      else checkField(reader, tag, end, LOG_RECORD, this.maxDepth);
    }
    if (!this.hasTrace()) return undefined;
    return (
      this.idError("traceId", this.traceId, 16) ??
      (this.isBlank(this.spanId) ? undefined : this.idError("spanId", this.spanId, 8))
    );
  }

  private isBlank(id: Extent): boolean {
    return isBlankId(this.reader.bytes, id.start, id.end);
  }

  private idError(field: string, id: Extent, size: number): InvalidRecord | undefined {
    if (this.isBlank(id)) return new InvalidRecord(`${field} is missing or all zeros`);
    if (id.end - id.start === size) return undefined;
    return new InvalidRecord(`${field} has ${id.end - id.start} bytes, and must have ${size} (${size * 2} hex digits)`);
  }

  hasTrace(): boolean {
    return !this.isBlank(this.traceId);
  }

  isRoot(): boolean {
    return this.isBlank(this.parentId);
  }

  /** Some senders export a span when it starts, with no end time, and again when it ends. */
  isRunning(): boolean {
    const isSet = (at: number) => at >= 0 && !isBlankId(this.reader.bytes, at, at + 8);
    return !isSet(this.endTimeAt) && isSet(this.startTimeAt);
  }

  isFinal(): boolean {
    const span = this.reader.bytes.subarray(this.start, this.end);
    if (!span.includes(FINAL_KEY_BYTES)) return false;
    const reader = new Reader(span);
    const attributes = emptyMap();
    eachField(reader, span.length, 0x4a, () => readAttribute(reader, span.length, attributes));
    return attributes[FINAL_KEY] === true || attributes[FINAL_KEY] === "true";
  }

  label(): RecordLabel {
    const { bytes } = this.reader;
    return {
      name: bytes.toString("utf8", this.name.start, this.name.end),
      spanId: bytes.toString("hex", this.spanId.start, this.spanId.end),
    };
  }
}

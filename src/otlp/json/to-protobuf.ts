import { InputError } from "../../util/errors.js";
import { isMap, type ValueMap } from "../../util/value.js";
import type { Signal } from "../batch.js";
import type { RecordLabel, Rejections } from "../rejections.js";
import { InvalidRecord, Writer } from "../wire/protobuf.js";
import { DEPTH_CEILING, ENVELOPES, type Field, LOG_RECORD, type ProtoMessage, SPAN, TOO_DEEP } from "../wire/schema.js";
import type { IncrementalJsonParser } from "./incremental-parser.js";
import { writeScalar } from "./scalars.js";

/** Writing a compact length moves the content. Deeper levels use padded lengths, so long text is not moved per level. */
const COMPACT_LEVELS = 6;

/** Whether a parsed OTLP JSON request has the signal's key. */
export const holdsSignal = (request: ValueMap, signal: Signal): boolean =>
  [...ENVELOPES[signal].request.byKey.keys()].some((key) => request[key] !== undefined);

/** The protobuf form of an OTLP JSON request. Records that cannot be converted are left out and counted. */
export function protobufOf(
  request: ValueMap,
  signal: Signal,
  rejections: Rejections,
  pieces?: IncrementalJsonParser,
): Buffer {
  const converter = new Converter(signal, rejections, pieces);
  try {
    converter.writeFields(ENVELOPES[signal].request, request, DEPTH_CEILING);
  } catch (error) {
    if (!(error instanceof InvalidRecord)) throw error;
    throw new InputError("invalid_request", `This is not an OTLP JSON request for ${signal}: ${error.reason}.`);
  }
  return converter.writer.finish();
}

function labelOf(record: unknown): RecordLabel {
  const { name, spanId, span_id }: ValueMap = isMap(record) ? record : {};
  const id = spanId ?? span_id;
  return { name: typeof name === "string" ? name : "", spanId: typeof id === "string" ? id : "" };
}

class Converter {
  readonly writer = new Writer(16 * 1024);

  constructor(
    private readonly signal: Signal,
    private readonly rejections: Rejections,
    private readonly pieces?: IncrementalJsonParser,
  ) {}

  writeFields(message: ProtoMessage, object: ValueMap, depthLeft: number): void {
    for (const key in object) {
      const field = message.byKey.get(key);
      const value = object[key];
      if (field === undefined || value === null || value === undefined) continue;
      const inner = field.message;
      if (inner === undefined) writeScalar(this.writer, field, value);
      else if (field.type === "message") this.writeMessage(field, inner, value, depthLeft);
      else if (!Array.isArray(value)) throw new InvalidRecord(`${field.name} must be a list`);
      else if (inner === SPAN || inner === LOG_RECORD) for (const item of value) this.writeRecord(field, inner, item);
      else for (const item of value) this.writeMessage(field, inner, item ?? {}, depthLeft);
    }
  }

  private writeMessage(field: Field, message: ProtoMessage, given: unknown, depthLeft: number): void {
    const value = this.pieces?.open(given) ?? given;
    if (!isMap(value))
      throw new InvalidRecord(`${field.type === "list" ? "each item of " : ""}${field.name} must be an object`);
    if (message.nests && depthLeft === 0) throw TOO_DEEP;
    const innerDepthLeft = message.nests ? depthLeft - 1 : depthLeft;
    this.writer.varint(field.tag);
    if (DEPTH_CEILING - depthLeft > COMPACT_LEVELS) this.writePadded(message, value, innerDepthLeft);
    else {
      const start = this.writer.open();
      this.writeFields(message, value, innerDepthLeft);
      this.writer.close(start);
    }
  }

  private writePadded(message: ProtoMessage, value: ValueMap, depthLeft: number): void {
    this.writer.padded(() => this.writeFields(message, value, depthLeft));
  }

  private writeRecord(field: Field, message: ProtoMessage, record: unknown): void {
    const start = this.writer.at;
    try {
      this.writeMessage(field, message, record, DEPTH_CEILING);
    } catch (error) {
      if (!(error instanceof InvalidRecord)) throw error;
      this.writer.at = start;
      this.rejections.add(this.signal, error, () => labelOf(this.pieces?.open(record) ?? record));
    }
  }
}

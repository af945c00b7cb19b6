import { InputError } from "../../util/errors.js";
import { isMap, type ValueMap } from "../../util/value.js";
import type { Signal } from "../batch.js";
import type { Rejections } from "../rejections.js";
import { attempt, InvalidRecord, Writer } from "../wire/protobuf.js";
import { DEPTH_CEILING, ENVELOPES, type Field, LOG_RECORD, type ProtoMessage, SPAN, TOO_DEEP } from "../wire/schema.js";
import type { IncrementalJsonParser } from "./incremental-parser.js";
import { labelOf, traceIdOf, withoutInvalidParts } from "./repair-record.js";
import { writeScalar } from "./scalars.js";

/** Writing a compact length moves the content. Deeper levels use padded lengths, so long text is not moved per level. */
const COMPACT_LEVELS = 6;

/** Whether a parsed OTLP JSON request has the signal's key. */
export const holdsSignal = (request: ValueMap, signal: Signal): boolean =>
  [...ENVELOPES[signal].request.byKey.keys()].some((key) => request[key] !== undefined);

/** The protobuf form of an OTLP JSON request. What cannot be converted is left out and counted. */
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

class Converter {
  readonly writer = new Writer(16 * 1024);
  /** Why the resource or scope of the group that is being written is invalid. */
  private ownerProblem: InvalidRecord | undefined;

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
      else if (inner.isGroup) for (const item of value) this.writeGroup(field, inner, item ?? {});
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

  /** Writes the message, or else writes nothing and returns why. */
  private tryMessage(field: Field, message: ProtoMessage, given: unknown): InvalidRecord | undefined {
    const start = this.writer.at;
    try {
      this.writeMessage(field, message, given, DEPTH_CEILING);
      return undefined;
    } catch (error) {
      if (!(error instanceof InvalidRecord)) throw error;
      this.writer.at = start;
      return error;
    }
  }

  /** An invalid resource or scope rejects the records under it, and leaves the rest of the request alone. */
  private writeGroup(field: Field, group: ProtoMessage, given: unknown): void {
    const value = this.pieces?.open(given) ?? given;
    const outer = this.ownerProblem;
    const start = this.writer.varint(field.tag).open();
    if (!isMap(value)) throw new InvalidRecord(`each item of ${field.name} must be an object`);
    const rest: ValueMap = {};
    for (const key in value) {
      const owner = group.byKey.get(key);
      if (owner === undefined) continue;
      if (owner.type !== "message" || !owner.message) rest[key] = value[key] ?? null;
      else if (value[key] !== null && value[key] !== undefined) {
        const problem = this.tryMessage(owner, owner.message, value[key]);
        if (problem)
          this.ownerProblem ??= problem === TOO_DEEP ? problem : new InvalidRecord(`in its ${key}, ${problem.reason}`);
      }
    }
    this.writeFields(group, rest, DEPTH_CEILING);
    this.writer.close(start);
    this.ownerProblem = outer;
  }

  private writeRecord(field: Field, message: ProtoMessage, given: unknown): void {
    const problem = this.ownerProblem ?? this.tryMessage(field, message, given);
    if (!problem) return;
    const { signal, rejections } = this;
    const opened = this.pieces?.open(given) ?? given;
    const record = isMap(opened) ? opened : {};
    const remaining = this.ownerProblem || !isMap(opened) ? problem : this.writeRepaired(field, message, record);
    if (remaining) rejections.add(signal, remaining, () => labelOf(record), traceIdOf(message, record));
    else rejections.addRepaired(signal, problem, () => labelOf(record));
  }

  private writeRepaired(field: Field, message: ProtoMessage, record: ValueMap): InvalidRecord | undefined {
    const start = this.writer.at;
    const converts = (partField: Field, partMessage: ProtoMessage, part: unknown) => {
      const problem = this.tryMessage(partField, partMessage, part);
      this.writer.at = start;
      return problem === undefined;
    };
    const problem = attempt(() => {
      const onDropped = () => this.rejections.countInvalid();
      this.writeMessage(
        field,
        message,
        withoutInvalidParts(message, record, { converts, onDropped }).kept,
        DEPTH_CEILING,
      );
    });
    if (problem) this.writer.at = start;
    return problem;
  }
}

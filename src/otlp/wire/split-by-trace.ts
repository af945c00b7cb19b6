import { InputError } from "../../util/errors.js";
import type { Chunk, Signal } from "../batch.js";
import { JUDGE_SCOPE } from "../batch.js";
import { derivedTraceId, type LogRoutes } from "../log-routes.js";
import type { Rejections } from "../rejections.js";
import { ChunkBuilder, type Origin, Ranges } from "./chunk-builder.js";
import { readLogRecord } from "./decode-chunks.js";
import { InvalidRecord, Reader, Writer } from "./protobuf.js";
import { RecordValidator } from "./record-validator.js";
import { repairRecord, traceIdIn } from "./repair-record.js";
import { checkField, ENVELOPES, fieldOf, MEMBER_TAG, type ProtoMessage, TOO_DEEP } from "./schema.js";
import { readResource, readScopeName } from "./values.js";

/** The scope of exported scores. They are dropped on arrival, or each would cause its trace to be scored again. */
export const SCORE_SCOPE = "spanjudge.scores";
const OWN_SCOPES = [JUDGE_SCOPE, SCORE_SCOPE];

/** Every trace gets a copy of its resource, so a small request could otherwise fill the memory. */
const MAX_OVERHEAD_BYTES = 256 * 2 ** 20;
/** The heap cost counted for a group or a record, and for a trace, which also needs several rows in the store. */
const MEMBER_BYTES = 384;
const TRACE_BYTES = 4096;

/** A resource group or scope group, without its members. */
interface Group {
  header: Ranges;
  start: number;
  end: number;
  memberTag: number;
  /** Its resource or scope breaks the depth limit, which rejects the records under it. */
  tooDeep: boolean;
}

/** Validates a protobuf request and splits it into one chunk per trace, by copying the records' own bytes. */
export function splitByTrace(
  body: Uint8Array,
  signal: Signal,
  maxDepth: number,
  rejections: Rejections,
  allowance: number,
  logRoutes?: LogRoutes,
): Chunk[] {
  const reader = new Reader(body);
  reader.allowance = allowance;
  try {
    return new Splitter(reader, signal, maxDepth, rejections, signal === "logs" ? logRoutes : undefined).split();
  } catch (error) {
    if (!(error instanceof InvalidRecord)) throw error;
    throw new InputError(
      "invalid_protobuf",
      `This is not an OTLP protobuf request for ${signal}: ${error.reason}, near byte ${Math.min(reader.at, body.length)}. ` +
        "Check that it is whole, and that it is not JSON or still compressed.",
    );
  }
}

/** A log record with new ids. They are stored in it, because redaction may change what they were derived from. */
function withTraceId(source: Buffer, start: number, end: number, traceId: string): Buffer {
  const writer = new Writer(end - start + 32);
  const content = writer.varint(MEMBER_TAG).open();
  writer.copy(source, start, end);
  // In protobuf the last value of a field counts. A span id without a trace id was never validated.
  writer.varint(0x4a).text(traceId, "hex");
  writer.varint(0x52).varint(0);
  writer.close(content);
  return writer.finish();
}

class Splitter {
  private readonly validator: RecordValidator;
  private readonly builders = new Map<string, ChunkBuilder>();
  private lastBuilder: ChunkBuilder | undefined;
  private lastTraceIdAt = 0;
  private overhead = 0;

  constructor(
    private readonly reader: Reader,
    private readonly signal: Signal,
    private readonly maxDepth: number,
    private readonly rejections: Rejections,
    private readonly logRoutes: LogRoutes | undefined,
  ) {
    this.validator = new RecordValidator(reader, signal, maxDepth);
  }

  split(): Chunk[] {
    const { reader } = this;
    const end = reader.bytes.length;
    while (reader.at < end) {
      const tag = reader.varint();
      if (fieldOf(ENVELOPES[this.signal].request, tag)) this.splitResourceGroup(end);
      else reader.skip(tag, end);
    }
    return Array.from(this.builders.values(), (builder) => builder.toChunk());
  }

  /** Fields may come in any order, so a group's header is gathered before its members are read. */
  private openGroup(message: ProtoMessage, limit: number): Group {
    const { reader } = this;
    const end = reader.contentEnd(limit);
    const group = { header: new Ranges(), start: reader.at, end, memberTag: 0, tooDeep: false };
    while (reader.at < end) {
      const fieldStart = reader.at;
      const tag = reader.varint();
      const valueStart = reader.at;
      reader.skip(tag, end);
      if (fieldOf(message, tag)?.type === "list") {
        reader.spend(MEMBER_BYTES);
        if (group.memberTag !== MEMBER_TAG) group.memberTag = tag;
        continue;
      }
      const fieldEnd = reader.at;
      group.header.add(fieldStart, fieldEnd);
      reader.at = valueStart;
      try {
        checkField(reader, tag, end, message, this.maxDepth);
      } catch (error) {
        if (error !== TOO_DEEP) throw error;
        group.tooDeep = true;
      }
      reader.at = fieldEnd;
    }
    reader.at = group.start;
    return group;
  }

  private splitResourceGroup(limit: number): void {
    const { reader } = this;
    const { resourceGroup, scopeGroup } = ENVELOPES[this.signal];
    reader.spend(MEMBER_BYTES);
    const resource = this.openGroup(resourceGroup, limit);
    const named = resource.tooDeep ? "" : readResource(reader, resource.end)["service.name"];
    const service = typeof named === "string" ? named : "";
    reader.at = resource.start;
    while (reader.at < resource.end) {
      const tag = reader.varint();
      if (tag !== resource.memberTag) {
        reader.skip(tag, resource.end);
        continue;
      }
      const scope = this.openGroup(scopeGroup, resource.end);
      const name = scope.tooDeep ? "" : readScopeName(reader, scope.end);
      if (OWN_SCOPES.includes(name)) continue;
      const traceKey = this.logRoutes?.get(name);
      const origin = {
        resource: resource.header,
        scope: scope.header,
        service,
        route: traceKey && { scope: name, traceKey },
      };
      this.splitRecords(scope, origin, resource.tooDeep || scope.tooDeep);
    }
  }

  private splitRecords(scope: Group, origin: Origin, tooDeep: boolean): void {
    const { reader, validator } = this;
    reader.at = scope.start;
    while (reader.at < scope.end) {
      const start = reader.at;
      const tag = reader.varint();
      if (tag !== MEMBER_TAG) {
        reader.skip(tag, scope.end);
        continue;
      }
      const end = reader.contentEnd(scope.end);
      const contentStart = reader.at;
      const problem = validator.scan(end);
      if (tooDeep) this.reject(TOO_DEEP, contentStart, end);
      else if (problem) this.repair(origin, problem, contentStart, end);
      else if (origin.route) this.keepRouted(origin, validator, start, end);
      else if (validator.hasTrace()) this.keep(this.builderFor(validator.traceId.start), origin, validator, start, end);
      reader.at = end;
    }
  }

  private reject(problem: InvalidRecord, start: number, end: number): void {
    this.reader.at = start;
    const traceId = traceIdIn(this.reader, end, ENVELOPES[this.signal].record);
    this.rejections.add(this.signal, problem, () => this.validator.label(), traceId);
  }

  /** Keeps the record without its invalid parts, or else rejects it. */
  private repair(origin: Origin, firstProblem: InvalidRecord, start: number, end: number): void {
    const { reader, signal, maxDepth, rejections } = this;
    reader.at = start;
    const bytes = repairRecord(reader, end, ENVELOPES[signal].record, maxDepth, () => rejections.countInvalid());
    if (bytes instanceof InvalidRecord) return void this.reject(bytes, start, end);

    const validator = new RecordValidator(new Reader(bytes, 1), signal, maxDepth);
    const problem = validator.scan(validator.reader.contentEnd(bytes.length));
    if (problem) return void this.reject(problem, start, end);
    if (this.keepRouted(origin, validator, 0, bytes.length))
      rejections.addRepaired(signal, firstProblem, () => validator.label());
  }

  /** Keeps a valid record under its own trace id or, if it describes a step, a derived one. Returns whether it did. */
  private keepRouted(origin: Origin, validator: RecordValidator, start: number, end: number): boolean {
    const { bytes } = validator.reader;
    const { route } = origin;
    const reader = new Reader(bytes, start);
    reader.varint();
    const record = route && readLogRecord(new Reader(bytes, reader.at), end, "", route.scope);
    const key = record && route.traceKey(record);
    let builder: ChunkBuilder;
    if (validator.hasTrace()) {
      builder = this.builderOf(bytes.toString("hex", validator.traceId.start, validator.traceId.end));
      this.keep(builder, origin, validator, start, end);
    } else {
      if (!route || key === undefined) return false;
      const traceId = derivedTraceId(route.scope, key);
      reader.contentEnd(end);
      const copy = withTraceId(bytes, reader.at, end, traceId);
      builder = this.builderOf(traceId);
      this.keep(builder, origin, new RecordValidator(new Reader(copy), "logs", this.maxDepth), 0, copy.length);
    }
    if (record && key !== undefined) builder.noteStep(origin, record.timeNs);
    return true;
  }

  private keep(builder: ChunkBuilder, origin: Origin, validator: RecordValidator, start: number, end: number): void {
    this.overhead -= builder.overhead;
    builder.add(origin, validator, start, end);
    this.overhead += builder.overhead;
    if (this.overhead > MAX_OVERHEAD_BYTES) {
      throw new InputError(
        "resource_too_large",
        `Storing the resource and scope with each trace of this request would take over ${MAX_OVERHEAD_BYTES / 2 ** 20} MiB. ` +
          "Send smaller batches, or shorten the resource's attributes.",
      );
    }
  }

  private builderFor(traceIdAt: number): ChunkBuilder {
    const { bytes } = this.reader;
    // Neighbours mostly share a trace, and comparing bytes is cheaper than making the id's text.
    let same = 0;
    while (same < 16 && bytes[traceIdAt + same] === bytes[this.lastTraceIdAt + same]) same++;
    if (same === 16 && this.lastBuilder) return this.lastBuilder;

    this.lastBuilder = this.builderOf(bytes.toString("hex", traceIdAt, traceIdAt + 16));
    this.lastTraceIdAt = traceIdAt;
    return this.lastBuilder;
  }

  private builderOf(traceId: string): ChunkBuilder {
    let builder = this.builders.get(traceId);
    if (!builder) {
      this.reader.spend(TRACE_BYTES);
      builder = new ChunkBuilder(this.reader.bytes, this.signal, traceId);
      this.builders.set(traceId, builder);
    }
    return builder;
  }
}

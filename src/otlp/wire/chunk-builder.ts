import type { Chunk, Signal } from "../batch.js";
import type { TraceKey } from "../log-routes.js";
import { varintSize, Writer } from "./protobuf.js";
import type { RecordValidator } from "./record-validator.js";
import { MEMBER_TAG, RESOURCE_GROUP_TAG } from "./schema.js";

/** Ranges of the request's bytes that are to be copied. */
export class Ranges {
  private readonly bounds: number[] = [];
  size = 0;

  add(start: number, end: number): void {
    if (this.bounds[this.bounds.length - 1] === start) this.bounds[this.bounds.length - 1] = end;
    else this.bounds.push(start, end);
    this.size += end - start;
  }

  /** The size, plus a fixed cost for each range after the first: the bytes that would take as long to copy. */
  get cost(): number {
    return this.size + 32 * Math.max(0, this.bounds.length - 2);
  }

  copy(source: Buffer, writer: Writer): void {
    for (let at = 0; at < this.bounds.length; at += 2) {
      writer.copy(source, this.bounds[at] ?? 0, this.bounds[at + 1] ?? 0);
    }
  }
}

/** Where records came from. The ranges are all of a group's fields except its members. */
export interface Origin {
  resource: Ranges;
  scope: Ranges;
  service: string;
  /** Set for a scope whose log records may describe steps. */
  route?: { scope: string; traceKey: TraceKey };
}

const framedSize = (size: number): number => 1 + varintSize(size) + size;

function timeAt(source: Buffer, offset: number): bigint {
  return offset < 0 ? 0n : source.readBigUInt64LE(offset);
}

/** Compares two little-endian times in place, which avoids allocating two bigints per span. */
function isEarlier(source: Buffer, a: number, other: Buffer, b: number): boolean {
  if (a < 0 || b < 0) return b < 0 && a >= 0;
  for (let byte = 7; byte >= 0; byte--) {
    const difference = (source[a + byte] ?? 0) - (other[b + byte] ?? 0);
    if (difference !== 0) return difference < 0;
  }
  return false;
}

/** One trace's records in a request, gathered as offsets until the whole request has been read. */
export class ChunkBuilder {
  /** A record's `source` is the request, or its own buffer if it was repaired. */
  private readonly groups: { origin: Origin; source: Buffer; records: Ranges }[] = [];
  private records = 0;
  private final = false;
  private hasRoot = false;
  private firstStepMs: number | null = null;
  private readonly earliest: { source: Buffer; at: number };
  /** The span that names the chunk: a root (2) beats one with a remote parent (1), which beats the rest (0). */
  private readonly lead = { priority: -1, startTimeAt: -1, nameStart: 0, nameEnd: 0, service: "" };
  private leadSource: Buffer;
  /** The bytes that copies of resources and scopes will take. */
  overhead = 0;

  constructor(
    private readonly source: Buffer,
    private readonly signal: Signal,
    private readonly traceId: string,
  ) {
    this.earliest = { source, at: -1 };
    this.leadSource = source;
  }

  /** Adds the record that `validator` has just read, which with its tag and length runs from `start` to `end`. */
  add(origin: Origin, validator: RecordValidator, start: number, end: number): void {
    const source = validator.reader.bytes;
    let group = this.groups[this.groups.length - 1];
    if (group?.origin !== origin || group.source !== source) {
      this.overhead += origin.scope.cost + (group?.origin.resource === origin.resource ? 0 : origin.resource.cost);
      group = { origin, source, records: new Ranges() };
      this.groups.push(group);
    }
    group.records.add(start, end);
    this.records++;
    if (this.signal === "logs") return;

    const { earliest, lead } = this;
    const { startTimeAt } = validator;
    if (isEarlier(source, startTimeAt, earliest.source, earliest.at)) {
      earliest.source = source;
      earliest.at = startTimeAt;
    }
    const priority = validator.isRoot() ? 2 : validator.remoteParent ? 1 : 0;
    // A root that is still running must not settle its trace: the run's later steps are yet to come.
    if (priority > 0 && !validator.isRunning()) {
      this.hasRoot = true;
      this.final ||= validator.isFinal();
    }
    if (
      priority > lead.priority ||
      (priority === lead.priority && isEarlier(source, startTimeAt, this.leadSource, lead.startTimeAt))
    ) {
      this.leadSource = source;
      lead.priority = priority;
      lead.startTimeAt = startTimeAt;
      lead.nameStart = validator.name.start;
      lead.nameEnd = validator.name.end;
      lead.service = origin.service;
    }
  }

  /** Notes that a log record which was added describes a step. */
  noteStep({ service }: Origin, timeNs: bigint): void {
    this.firstStepMs = Math.min(this.firstStepMs ?? Number.POSITIVE_INFINITY, Number(timeNs / 1_000_000n));
    this.lead.service = service;
  }

  toChunk(): Chunk {
    const { earliest, signal, lead } = this;
    return {
      traceId: this.traceId,
      signal,
      bytes: this.assemble(),
      records: this.records,
      hasRoot: this.hasRoot,
      final: this.final,
      describesSteps: this.firstStepMs !== null || undefined,
      name: this.leadSource.toString("utf8", lead.nameStart, lead.nameEnd),
      service: lead.service,
      startMs: signal === "logs" ? this.firstStepMs : Number(timeAt(earliest.source, earliest.at) / 1_000_000n),
    };
  }

  private assemble(): Buffer {
    const sizes = new Map<Ranges, number>();
    for (const { origin, records } of this.groups) {
      const sizeSoFar = sizes.get(origin.resource) ?? origin.resource.size;
      sizes.set(origin.resource, sizeSoFar + framedSize(origin.scope.size + records.size));
    }
    let total = 0;
    for (const size of sizes.values()) total += framedSize(size);

    const writer = new Writer(total);
    let resource: Ranges | undefined;
    for (const { origin, source, records } of this.groups) {
      if (origin.resource !== resource) {
        resource = origin.resource;
        resource.copy(this.source, writer.varint(RESOURCE_GROUP_TAG).varint(sizes.get(resource) ?? 0));
      }
      origin.scope.copy(this.source, writer.varint(MEMBER_TAG).varint(origin.scope.size + records.size));
      records.copy(source, writer);
    }
    return writer.finish();
  }
}

import { InputError } from "../../util/errors.js";
import type { Chunk, Signal } from "../batch.js";
import { JUDGE_SCOPE } from "../batch.js";
import type { Rejections } from "../rejections.js";
import { ChunkBuilder, type Origin, Ranges } from "./chunk-builder.js";
import { InvalidRecord, Reader } from "./protobuf.js";
import { RecordValidator } from "./record-validator.js";
import { checkField, ENVELOPES, fieldOf, MEMBER_TAG, type ProtoMessage, TOO_DEEP } from "./schema.js";
import { readResource, readScopeName } from "./values.js";

/** The scope of exported scores. They are dropped on arrival, or each would have its trace scored again. */
export const SCORE_SCOPE = "spanjudge.scores";
const OWN_SCOPES = [JUDGE_SCOPE, SCORE_SCOPE];

/** Every trace gets a copy of its resource, so a small request could otherwise fill the memory. */
const MAX_OVERHEAD_BYTES = 256 * 2 ** 20;
/** What a request is charged for a group or a record, and for a trace, which also costs the store several rows. */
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

/** Validates a protobuf request and cuts it into one chunk per trace, by copying the records' own bytes. */
export function splitByTrace(
  body: Uint8Array,
  signal: Signal,
  maxDepth: number,
  rejections: Rejections,
  allowance: number,
): Chunk[] {
  const reader = new Reader(body);
  reader.allowance = allowance;
  try {
    return new Cutter(reader, signal, maxDepth, rejections).cut();
  } catch (error) {
    if (!(error instanceof InvalidRecord)) throw error;
    throw new InputError(
      "invalid_protobuf",
      `This is not an OTLP protobuf request for ${signal}: ${error.reason}, near byte ${Math.min(reader.at, body.length)}. ` +
        "Check that it is whole, and that it is not JSON or still compressed.",
    );
  }
}

class Cutter {
  private readonly validator: RecordValidator;
  private readonly drafts = new Map<string, ChunkBuilder>();
  private lastDraft: ChunkBuilder | undefined;
  private lastTraceIdAt = 0;
  private overhead = 0;

  constructor(
    private readonly reader: Reader,
    private readonly signal: Signal,
    private readonly maxDepth: number,
    private readonly rejections: Rejections,
  ) {
    this.validator = new RecordValidator(reader, signal, maxDepth);
  }

  cut(): Chunk[] {
    const { reader } = this;
    const end = reader.bytes.length;
    while (reader.at < end) {
      const tag = reader.varint();
      if (fieldOf(ENVELOPES[this.signal].request, tag)) this.cutResourceGroup(end);
      else reader.skip(tag, end);
    }
    return Array.from(this.drafts.values(), (draft) => draft.toChunk());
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

  private cutResourceGroup(limit: number): void {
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
      if (!scope.tooDeep && OWN_SCOPES.includes(readScopeName(reader, scope.end))) continue;
      const origin = { resource: resource.header, scope: scope.header, service };
      this.cutRecords(scope, origin, resource.tooDeep || scope.tooDeep);
    }
  }

  private cutRecords(scope: Group, origin: Origin, tooDeep: boolean): void {
    const { reader, validator } = this;
    const label = () => validator.label();
    reader.at = scope.start;
    while (reader.at < scope.end) {
      const start = reader.at;
      const tag = reader.varint();
      if (tag !== MEMBER_TAG) {
        reader.skip(tag, scope.end);
        continue;
      }
      const end = reader.contentEnd(scope.end);
      const fault = validator.scan(end) ?? (tooDeep ? TOO_DEEP : undefined);
      reader.at = end;
      if (fault) this.rejections.add(this.signal, fault, label);
      else if (validator.hasTrace()) this.keep(origin, start, end);
    }
  }

  private keep(origin: Origin, start: number, end: number): void {
    const draft = this.draftFor(this.validator.traceId.start);
    this.overhead -= draft.overhead;
    draft.add(origin, this.validator, start, end);
    this.overhead += draft.overhead;
    if (this.overhead > MAX_OVERHEAD_BYTES) {
      throw new InputError(
        "resource_too_large",
        `Storing the resource and scope with each trace of this request would take over ${MAX_OVERHEAD_BYTES / 2 ** 20} MiB. ` +
          "Send smaller batches, or shorten the resource's attributes.",
      );
    }
  }

  private draftFor(traceIdAt: number): ChunkBuilder {
    const { bytes } = this.reader;
    // Neighbours mostly share a trace, and comparing bytes is cheaper than making the id's text.
    let same = 0;
    while (same < 16 && bytes[traceIdAt + same] === bytes[this.lastTraceIdAt + same]) same++;
    if (same === 16 && this.lastDraft) return this.lastDraft;

    const traceId = bytes.toString("hex", traceIdAt, traceIdAt + 16);
    let draft = this.drafts.get(traceId);
    if (!draft) {
      this.reader.spend(TRACE_BYTES);
      draft = new ChunkBuilder(bytes, this.signal, traceId);
      this.drafts.set(traceId, draft);
    }
    this.lastDraft = draft;
    this.lastTraceIdAt = traceIdAt;
    return draft;
  }
}

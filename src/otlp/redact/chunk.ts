import { isUtf8 } from "node:buffer";
import type { Chunk } from "../batch.js";
import { LOSS_EVENT } from "../wire/loss-marker.js";
import { Reader, tagOf, VARINT, Writer } from "../wire/protobuf.js";
import { ENVELOPES, fieldOf, KEY_VALUE, MAX_COUNT, type ProtoMessage, SPAN } from "../wire/schema.js";
import { eachField, readCommonText } from "../wire/values.js";
import type { Redactor } from "./redactor.js";

const KEY_TAG = 0x0a;
const SPAN_DROPPED_ATTRIBUTES_TAG = tagOf(10, VARINT);

/** A copy of a valid chunk without what the redactor removes. */
export function redactChunk(chunk: Chunk, redactor: Redactor): Chunk {
  const rewriter = new Rewriter(chunk.bytes, redactor);
  rewriter.rewrite(ENVELOPES[chunk.signal].request, chunk.bytes.length);
  return {
    ...chunk,
    bytes: rewriter.writer.finish(),
    name: redactor.redactText(chunk.name),
    service: redactor.removesKey("service.name") ? "" : redactor.redactText(chunk.service),
  };
}

class Rewriter {
  private readonly reader: Reader;
  readonly writer: Writer;
  private removed = 0;

  constructor(
    bytes: Uint8Array,
    private readonly redactor: Redactor,
  ) {
    this.reader = new Reader(bytes);
    this.writer = new Writer(bytes.length);
  }

  rewrite(message: ProtoMessage, end: number): void {
    const { reader, writer } = this;
    const removedBefore = this.removed;
    let dropped = 0;
    while (reader.at < end) {
      const start = reader.at;
      const tag = reader.varint();
      const field = fieldOf(message, tag);
      // A field that this version does not know cannot be searched, so it is not kept.
      if (field === undefined) reader.skip(tag, end);
      else if (field.message) this.rewriteInner(tag, field.message, end);
      else if (field.type === "string") this.rewriteText(tag, reader.text(end));
      else if (field.type === "bytes") this.rewriteBytes(tag, end);
      else if (message === SPAN && tag === SPAN_DROPPED_ATTRIBUTES_TAG) dropped = reader.varint();
      else {
        reader.skip(tag, end);
        writer.copy(reader.bytes, start, reader.at);
      }
    }
    if (message !== SPAN) return;
    // Keys removed from events and nested maps count too: evaluators detect missing data from the span's count.
    dropped += this.removed - removedBefore;
    if (dropped > 0) writer.varint(SPAN_DROPPED_ATTRIBUTES_TAG).varint(Math.min(dropped, MAX_COUNT));
  }

  private rewriteInner(tag: number, message: ProtoMessage, limit: number): void {
    const { reader, writer } = this;
    const end = reader.contentEnd(limit);
    if (message === KEY_VALUE && this.hasRemovedKey(end)) {
      this.removed++;
      reader.at = end;
      return;
    }
    const start = writer.varint(tag).open();
    this.rewrite(message, end);
    writer.close(start);
  }

  private hasRemovedKey(end: number): boolean {
    const entry = new Reader(this.reader.bytes, this.reader.at);
    let found = false;
    eachField(entry, end, KEY_TAG, () => {
      if (this.redactor.removesKey(readCommonText(entry, end))) found = true;
    });
    return found;
  }

  /** A pattern must not turn a loss marker into an ordinary log record. */
  private rewriteText(tag: number, text: string): void {
    this.writer.varint(tag).text(text === LOSS_EVENT ? text : this.redactor.redactText(text));
  }

  /** Bytes are often text. Where they are not UTF-8, Latin-1 preserves the bytes that are not redacted. */
  private rewriteBytes(tag: number, limit: number): void {
    const end = this.reader.contentEnd(limit);
    const bytes = this.reader.bytes.subarray(this.reader.at, end);
    this.reader.at = end;
    const encoding = isUtf8(bytes) ? "utf8" : "latin1";
    this.writer.varint(tag).text(this.redactor.redactText(bytes.toString(encoding)), encoding);
  }
}

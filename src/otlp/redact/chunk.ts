import { isUtf8 } from "node:buffer";
import { emptyMap } from "../../util/value.js";
import type { Chunk } from "../batch.js";
import { LOSS_EVENT } from "../wire/loss-marker.js";
import { Reader, tagOf, VARINT, Writer } from "../wire/protobuf.js";
import { ENVELOPES, fieldOf, KEY_VALUE, MAX_COUNT, type ProtoMessage, SPAN } from "../wire/schema.js";
import { eachField, readAttribute, readCommonText } from "../wire/values.js";
import { mayHoldId, withPseudonyms } from "./ids.js";
import type { Redactor } from "./redactor.js";

const KEY_TAG = 0x0a;
const VALUE_TAG = 0x12;
const STRING_VALUE_TAG = 0x0a;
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
      else if (field.name === "attributes") this.rewriteAttribute(tag, end);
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

  private rewriteAttribute(tag: number, limit: number): void {
    const { reader, writer, redactor } = this;
    const entry = new Reader(reader.bytes, reader.at);
    const end = entry.contentEnd(limit);
    if (!this.hasKey(entry.at, end, (key) => mayHoldId(key, redactor)))
      return void this.rewriteInner(tag, KEY_VALUE, limit);

    const attribute = emptyMap();
    readAttribute(new Reader(reader.bytes, reader.at), limit, attribute);
    const [key = "", value = null] = Object.entries(attribute)[0] ?? [];
    const text = mayHoldId(key, redactor) ? withPseudonyms(key, value, redactor) : undefined;
    if (text === undefined) return void this.rewriteInner(tag, KEY_VALUE, limit);
    // Only the ids are left of a removed attribute.
    if (redactor.removesKey(key)) this.removed++;
    reader.at = end;
    const attributeStart = writer.varint(tag).open();
    writer.varint(KEY_TAG).text(key);
    const valueStart = writer.varint(VALUE_TAG).open();
    writer.varint(STRING_VALUE_TAG).text(text);
    writer.close(valueStart);
    writer.close(attributeStart);
  }

  private rewriteInner(tag: number, message: ProtoMessage, limit: number): void {
    const { reader, writer } = this;
    const end = reader.contentEnd(limit);
    if (message === KEY_VALUE && this.hasKey(reader.at, end, this.redactor.removesKey)) {
      this.removed++;
      reader.at = end;
      return;
    }
    const start = writer.varint(tag).open();
    this.rewrite(message, end);
    writer.close(start);
  }

  private hasKey(start: number, end: number, matches: (key: string) => boolean): boolean {
    const entry = new Reader(this.reader.bytes, start);
    let found = false;
    eachField(entry, end, KEY_TAG, () => {
      if (matches(readCommonText(entry, end))) found = true;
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

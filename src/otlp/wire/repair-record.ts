// The slow path for a protobuf record that failed validation.
import { attempt, type InvalidRecord, type Reader, Writer } from "./protobuf.js";
import { checkField, droppedCountOf, EVENT, type Field, MAX_COUNT, MEMBER_TAG, type ProtoMessage } from "./schema.js";

interface Repair {
  reader: Reader;
  writer: Writer;
  maxDepth: number;
  onDropped(): void;
}

/**
 * A copy of the record from the reader's position to `end`, with its tag and length, in which invalid attributes, events
 * and links are left out and counted as dropped. Returns the problem instead if any other field is invalid.
 */
export function repairRecord(
  reader: Reader,
  end: number,
  record: ProtoMessage,
  maxDepth: number,
  onDropped: () => void,
): Buffer | InvalidRecord {
  const writer = new Writer(64);
  return (
    attempt(() => copyMessage({ reader, writer, maxDepth, onDropped }, MEMBER_TAG, record, end)) ?? writer.finish()
  );
}

/** Returns how many parts it left out. */
function copyMessage(repair: Repair, messageTag: number, message: ProtoMessage, end: number): number {
  const { reader, writer } = repair;
  const opened = writer.varint(messageTag).open();
  const dropped = new Map<Field | undefined, number>();
  const add = (count: Field | undefined, parts: number) => dropped.set(count, (dropped.get(count) ?? 0) + parts);
  const sendersCounts = new Map<Field, number>();
  while (reader.at < end) {
    const start = reader.at;
    const tag = reader.varint();
    const valueStart = reader.at;
    reader.skip(tag, end);
    const fieldEnd = reader.at;
    const field = message.byNumber[tag >>> 3];
    const written = writer.at;
    reader.at = valueStart;
    const problem = attempt(() => {
      if (field?.message === EVENT && tag === field.tag) {
        // An event's attributes count on its span too: evaluators detect missing data from the span's count.
        const parts = copyMessage(repair, tag, EVENT, reader.contentEnd(fieldEnd));
        add(message.byKey.get("droppedAttributesCount"), parts);
        return;
      }
      if (field?.type === "count" && tag === field.tag) sendersCounts.set(field, reader.varint());
      else checkField(reader, tag, fieldEnd, message, repair.maxDepth);
      writer.copy(reader.bytes, start, fieldEnd);
    });
    reader.at = fieldEnd;
    if (!problem) continue;
    const count = droppedCountOf(message, field);
    if (!count) throw problem;
    writer.at = written;
    repair.onDropped();
    add(count, 1);
  }
  let total = 0;
  for (const [count, parts] of dropped) {
    // Where a field occurs twice, the last one counts.
    if (count) writer.varint(count.tag).varint(Math.min((sendersCounts.get(count) ?? 0) + parts, MAX_COUNT));
    total += parts;
  }
  writer.close(opened);
  return total;
}

/** The trace id of the invalid record from the reader's position to `end`, if it is readable. */
export function traceIdIn(reader: Reader, end: number, record: ProtoMessage): string | undefined {
  let id = "";
  attempt(() => {
    while (reader.at < end) {
      const tag = reader.varint();
      if (tag === record.byKey.get("traceId")?.tag) id = reader.text(end, "hex");
      else reader.skip(tag, end);
    }
  });
  return id.length === 32 && /[^0]/.test(id) ? id : undefined;
}

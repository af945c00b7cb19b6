// The slow path for a JSON record that could not be converted.
import { isMap, type Value, type ValueMap } from "../../util/value.js";
import type { RecordLabel } from "../rejections.js";
import { attempt, Reader, Writer } from "../wire/protobuf.js";
import { traceIdIn } from "../wire/repair-record.js";
import { droppedCountOf, EVENT, type Field, MAX_COUNT, type ProtoMessage } from "../wire/schema.js";
import { unsigned, writeScalar } from "./scalars.js";

interface Repair {
  converts(field: Field, message: ProtoMessage, part: Value): boolean;
  onDropped(): void;
}

/** A copy in which invalid attributes, events and links are left out and counted as dropped, and how many they were. */
export function withoutInvalidParts(
  message: ProtoMessage,
  object: ValueMap,
  repair: Repair,
): { kept: ValueMap; dropped: number } {
  const kept: ValueMap = {};
  const counts = new Map<Field | undefined, number>();
  const add = (count: Field | undefined, parts: number) => counts.set(count, (counts.get(count) ?? 0) + parts);
  for (const [key, value] of Object.entries(object)) {
    const field = message.byKey.get(key);
    if (field === undefined || value === null || value === undefined) continue;
    const count = droppedCountOf(message, field);
    const inner = field.message;
    if (!count || !inner) {
      kept[field.name] = value;
      continue;
    }
    const isList = field.type === "list";
    const wellFormed = isList === Array.isArray(value);
    const parts = (wellFormed && Array.isArray(value) ? value : [value]).flatMap((given) => {
      const event = inner === EVENT && isMap(given) ? withoutInvalidParts(EVENT, given, repair) : undefined;
      const part = event?.kept ?? given ?? {};
      if (wellFormed && repair.converts(field, inner, part)) {
        // An event's attributes count on its span too: evaluators detect missing data from the span's count.
        if (event) add(message.byKey.get("droppedAttributesCount"), event.dropped);
        return [part];
      }
      repair.onDropped();
      add(count, 1);
      return [];
    });
    kept[field.name] = isList ? parts : (parts[0] ?? null);
  }
  let dropped = 0;
  for (const [count, parts] of counts) {
    if (count) kept[count.name] = Math.min(Number(unsigned(count, kept[count.name] ?? 0, 32)) + parts, MAX_COUNT);
    dropped += parts;
  }
  return { kept, dropped };
}

export function labelOf({ name, spanId, span_id }: ValueMap): RecordLabel {
  const id = spanId ?? span_id;
  return { name: typeof name === "string" ? name : "", spanId: typeof id === "string" ? id : "" };
}

/** The trace id of an invalid record, if it is readable. */
export function traceIdOf(message: ProtoMessage, record: ValueMap): string | undefined {
  const field = message.byKey.get("traceId");
  const writer = new Writer(32);
  if (!field || attempt(() => writeScalar(writer, field, record.traceId ?? record.trace_id))) return undefined;
  return traceIdIn(new Reader(writer.finish()), writer.at, message);
}

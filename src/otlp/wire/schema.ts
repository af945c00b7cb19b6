// OTLP's messages as data (opentelemetry-proto 1.x). Validation, JSON conversion and redaction all walk these tables.
import { OTEL_KINDS, SPAN_STATUSES } from "../../trace/raw.js";
import type { Signal } from "../batch.js";
import { DELIMITED, FIXED32, FIXED64, InvalidRecord, type Reader, tagOf, VARINT } from "./protobuf.js";

const WIRE_TYPES = {
  string: DELIMITED,
  bytes: DELIMITED,
  id: DELIMITED,
  message: DELIMITED,
  list: DELIMITED,
  bool: VARINT,
  count: VARINT,
  enum: VARINT,
  int64: VARINT,
  double: FIXED64,
  time: FIXED64,
  flags: FIXED32,
};

export interface Field {
  /** Its key in OTLP JSON. */
  name: string;
  tag: number;
  type: keyof typeof WIRE_TYPES;
  /** What a `message` or each item of a `list` is. */
  message: ProtoMessage | undefined;
  /** An enum's names without their prefix, in the order of their numbers. */
  names: readonly string[];
}

export interface ProtoMessage {
  byNumber: (Field | undefined)[];
  /** By camelCase and by snake_case key. */
  byKey: Map<string, Field>;
  /** The message counts as one level of attribute nesting. */
  nests: boolean;
  /** The message is a resource group or a scope group. */
  isGroup: boolean;
  /** About how much heap it takes when decoded, without its text and the messages in it. */
  heapBytes: number;
}

type Row = [fieldNumber: number, name: string, type: Field["type"], of?: ProtoMessage | readonly string[]];

const snakeCase = (name: string): string => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

function addFields(target: ProtoMessage, rows: Row[]): ProtoMessage {
  for (const [fieldNumber, name, type, of = []] of rows) {
    const tag = tagOf(fieldNumber, WIRE_TYPES[type]);
    const field = { name, tag, type, message: "byKey" in of ? of : undefined, names: "byKey" in of ? [] : of };
    target.byNumber[fieldNumber] = field;
    target.byKey.set(name, field).set(snakeCase(name), field);
  }
  return target;
}

const message = (rows: Row[], { nests = false, isGroup = false, heapBytes = 256 } = {}): ProtoMessage =>
  addFields({ byNumber: [], byKey: new Map(), nests, isGroup, heapBytes }, rows);

export const ANY_VALUE = message([], { heapBytes: 24 });
export const KEY_VALUE = message(
  [
    [1, "key", "string"],
    [2, "value", "message", ANY_VALUE],
  ],
  { heapBytes: 64 },
);
addFields(ANY_VALUE, [
  [1, "stringValue", "string"],
  [2, "boolValue", "bool"],
  [3, "intValue", "int64"],
  [4, "doubleValue", "double"],
  [5, "arrayValue", "message", message([[1, "values", "list", ANY_VALUE]], { nests: true, heapBytes: 192 })],
  [6, "kvlistValue", "message", message([[1, "values", "list", KEY_VALUE]], { nests: true })],
  [7, "bytesValue", "bytes"],
]);

const attributesAt = (fieldNumber: number): Row[] => [
  [fieldNumber, "attributes", "list", KEY_VALUE],
  [fieldNumber + 1, "droppedAttributesCount", "count"],
];

const RESOURCE = message(attributesAt(1));
const SCOPE = message([[1, "name", "string"], [2, "version", "string"], ...attributesAt(3)]);
export const EVENT = message([[1, "timeUnixNano", "time"], [2, "name", "string"], ...attributesAt(3)]);
const LINK = message([
  [1, "traceId", "id"],
  [2, "spanId", "id"],
  [3, "traceState", "string"],
  ...attributesAt(4),
  [6, "flags", "flags"],
]);
const STATUS = message(
  [
    [2, "message", "string"],
    [3, "code", "enum", SPAN_STATUSES],
  ],
  { heapBytes: 0 },
);

export const SPAN = message([
  [1, "traceId", "id"],
  [2, "spanId", "id"],
  [3, "traceState", "string"],
  [4, "parentSpanId", "id"],
  [5, "name", "string"],
  [6, "kind", "enum", OTEL_KINDS],
  [7, "startTimeUnixNano", "time"],
  [8, "endTimeUnixNano", "time"],
  ...attributesAt(9),
  [11, "events", "list", EVENT],
  [12, "droppedEventsCount", "count"],
  [13, "links", "list", LINK],
  [14, "droppedLinksCount", "count"],
  [15, "status", "message", STATUS],
  [16, "flags", "flags"],
]);

const SEVERITIES = ["trace", "debug", "info", "warn", "error", "fatal"].flatMap((level) =>
  ["", "2", "3", "4"].map((step) => level + step),
);

export const LOG_RECORD = message([
  [1, "timeUnixNano", "time"],
  [2, "severityNumber", "enum", ["unspecified", ...SEVERITIES]],
  [3, "severityText", "string"],
  [5, "body", "message", ANY_VALUE],
  ...attributesAt(6),
  [8, "flags", "flags"],
  [9, "traceId", "id"],
  [10, "spanId", "id"],
  [11, "observedTimeUnixNano", "time"],
  [12, "eventName", "string"],
]);

// Both signals share one envelope: a request lists resource groups, which list scope groups, which list records.
export const RESOURCE_GROUP_TAG = tagOf(1, DELIMITED);
/** A group's resource or scope. */
export const OWNER_TAG = tagOf(1, DELIMITED);
/** A group's scope groups or records. */
export const MEMBER_TAG = tagOf(2, DELIMITED);
/** Senders from before OTLP 0.19 may list scope groups here in place of the member field, or as well. */
export const LEGACY_MEMBER_TAG = tagOf(1000, DELIMITED);

export interface Envelope {
  request: ProtoMessage;
  resourceGroup: ProtoMessage;
  scopeGroup: ProtoMessage;
  record: ProtoMessage;
}

function envelope(suffix: string, recordsKey: string, record: ProtoMessage): Envelope {
  const scopeGroup = message(
    [
      [1, "instrumentationLibrary", "message", SCOPE],
      [1, "scope", "message", SCOPE],
      [2, recordsKey, "list", record],
      [3, "schemaUrl", "string"],
    ],
    { isGroup: true },
  );
  const resourceGroup = message(
    [
      [1, "resource", "message", RESOURCE],
      [2, `scope${suffix}`, "list", scopeGroup],
      [3, "schemaUrl", "string"],
      [1000, `instrumentationLibrary${suffix}`, "list", scopeGroup],
    ],
    { isGroup: true },
  );
  return { request: message([[1, `resource${suffix}`, "list", resourceGroup]]), resourceGroup, scopeGroup, record };
}

export const ENVELOPES: Record<Signal, Envelope> = {
  traces: envelope("Spans", "spans", SPAN),
  logs: envelope("Logs", "logRecords", LOG_RECORD),
};

/**
 * For a part that a record can be kept without, the field that counts such parts as dropped. A log record's body has no
 * count of its own.
 */
export function droppedCountOf(parent: ProtoMessage, part: Field | undefined): Field | undefined {
  if (part?.name === "body") return parent.byKey.get("droppedAttributesCount");
  return part?.type === "list" ? parent.byNumber[(part.tag >>> 3) + 1] : undefined;
}

export const MAX_COUNT = 0xffffffff;

export const REMOTE_PARENT_FLAG = 0x200;

/** The most nesting that any setting allows, so that code that walks a value may recurse. */
export const DEPTH_CEILING = 256;

export const TOO_DEEP = new InvalidRecord("an attribute is nested too deeply");

/** The field that a tag opens, or undefined for one that a later OTLP added. */
export function fieldOf(parent: ProtoMessage, tag: number): Field | undefined {
  const field = parent.byNumber[tag >>> 3];
  if (field && field.tag !== tag) throw new InvalidRecord(`${field.name} has the wrong wire type`);
  return field;
}

/** Moves past the field whose tag was just read, and throws an `InvalidRecord` unless all of it would decode. */
export function checkField(reader: Reader, tag: number, limit: number, parent: ProtoMessage, depthLeft: number): void {
  const inner = fieldOf(parent, tag)?.message;
  if (inner === undefined) {
    reader.skip(tag, limit);
    return;
  }
  const innerDepthLeft = inner.nests ? depthLeft - 1 : depthLeft;
  if (innerDepthLeft < 0) throw TOO_DEEP;
  reader.spend(inner.heapBytes);
  const end = reader.contentEnd(limit);
  while (reader.at < end) checkField(reader, reader.varint(), end, inner, innerDepthLeft);
}

// For tools that record their steps as log events, with or without spans.
import { hash } from "node:crypto";
import type { Coverage, LogRecord, RawSpan } from "../trace/raw.js";
import { canonical, emptyMap, type ValueMap } from "../util/value.js";
import type { ContentEvent } from "./dialect.js";
import { nameOf, numberOf } from "./payloads/fields.js";

/** The attribute comes first, because Rust's `tracing` puts a source line in the `eventName` field. */
export const eventNameOf = ({ attributes }: { attributes: ValueMap }): string => nameOf(attributes["event.name"]) ?? "";

export const lastEvent = (events: readonly ContentEvent[], name: string): ContentEvent | undefined =>
  events.findLast((event) => eventNameOf(event) === name);

/** A flag, which some versions write as text. */
export function flagOf(value: ValueMap[string] | undefined): boolean | undefined {
  if (typeof value === "boolean") return value;
  return value === "true" ? true : value === "false" ? false : undefined;
}

/** The records of one instrumentation scope, in time order. A record that was sent twice counts once. */
export function recordsOf(logs: readonly LogRecord[], scope: string): LogRecord[] {
  const own = logs.filter((log) => log.scope === scope);
  const distinct = new Map(own.map((log) => [`${log.timeNs} ${canonical(log.attributes)}`, log]));
  return [...distinct.values()].sort((a, b) => Number(a.timeNs - b.timeNs));
}

/** An event is written when its step ends, and holds the step's duration. */
export const startOf = ({ timeNs, attributes }: LogRecord): bigint =>
  timeNs - BigInt(Math.round(Math.min(Math.max(numberOf(attributes.duration_ms) ?? 0, 0), 1e9) * 1e6));

/** Splits a session's records into turns. Records before the first prompt are a turn of their own. */
export function turnsOf(records: readonly LogRecord[], promptEvent: string): LogRecord[][] {
  const turns: LogRecord[][] = [];
  for (const record of records) {
    if (turns.length === 0 || eventNameOf(record) === promptEvent) turns.push([]);
    turns.at(-1)?.push(record);
  }
  return turns;
}

/** Where no root span closes a turn, a pause in it must not pass for its end. */
export const UNFINISHED: Coverage = { holds: "part", why: "the trace does not show that its turn has ended" };

export const NO_PROMPT = "the trace is incomplete (the log event that starts the turn is missing)";

/** Builds spans from log records, and keeps track of the span that each record describes. */
export class SpanBuilder {
  readonly spans: RawSpan[] = [];
  private readonly owners = new Map<LogRecord, string>();
  private readonly ids = new Set<string>();

  constructor(private readonly scope: string) {}

  /** The id comes from the record's time, so that it stays the same when later records arrive. */
  add(record: LogRecord, name: string, parent: RawSpan | undefined, attributes: ValueMap = {}): RawSpan {
    let spanId = hash("sha256", `${name} ${record.timeNs}`).slice(0, 16);
    if (this.ids.has(spanId)) spanId = hash("sha256", `${spanId} ${this.ids.size}`).slice(0, 16);
    this.ids.add(spanId);
    const span: RawSpan = {
      traceId: record.traceId,
      spanId,
      parentSpanId: parent?.spanId ?? null,
      remoteParent: false,
      name,
      otelKind: "internal",
      startNs: startOf(record),
      endNs: record.timeNs,
      status: "unset",
      statusMessage: "",
      attributes: Object.assign(emptyMap(), record.attributes, attributes),
      droppedAttributes: record.droppedAttributes ?? 0,
      events: [],
      droppedEvents: 0,
      links: [],
      resource: record.resource ?? emptyMap(),
      scope: this.scope,
    };
    this.spans.push(span);
    return span;
  }

  /** A span that lasts as long as the records. It takes only these attributes from them. */
  addRoot(records: readonly LogRecord[], name: string, keys: readonly string[]): RawSpan {
    const first = records[0] as LogRecord;
    const attributes = emptyMap();
    for (const key of keys) {
      const value = records.find((record) => record.attributes[key] !== undefined)?.attributes[key];
      if (value !== undefined) attributes[key] = value;
    }
    const root = this.add({ ...first, attributes }, name, undefined);
    root.endNs = records.at(-1)?.timeNs ?? root.endNs;
    return root;
  }

  /** Makes the record an event of the span. */
  attach(record: LogRecord, span: RawSpan | undefined): void {
    if (span) this.owners.set(record, span.spanId);
  }

  /** The log records, with each of `own` under the span that it was attached to, if any. */
  readdressed(logs: readonly LogRecord[], own: readonly LogRecord[], scope: string): LogRecord[] {
    const moved = own.map((record) => ({ ...record, spanId: this.owners.get(record) ?? record.spanId }));
    return [...logs.filter((log) => log.scope !== scope), ...moved];
  }
}

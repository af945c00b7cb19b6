import type { LogRecord } from "../../trace/raw.js";
import type { Span } from "../../trace/span.js";
import { canonical } from "../../util/value.js";
import type { ContentEvent } from "../dialect.js";

const byTime = (a: ContentEvent, b: ContentEvent): number => (a.timeNs < b.timeNs ? -1 : a.timeNs > b.timeNs ? 1 : 0);

/** Gives each span's events together with its log records, in time order. A record sent twice counts once. */
export function joinLogs(logs: readonly LogRecord[]): (span: Span) => readonly ContentEvent[] {
  if (logs.length === 0) return (span) => span.events;
  const bySpan = new Map<string | null, Map<string, ContentEvent>>();
  for (const { spanId, timeNs, eventName: name, body, attributes } of logs) {
    const records = bySpan.get(spanId) ?? new Map<string, ContentEvent>();
    bySpan.set(spanId, records);
    const key = `${timeNs} ${canonical([name, body, attributes])}`;
    if (!records.has(key)) records.set(key, { name, timeNs, attributes, body: body ?? undefined });
  }
  return (span) => {
    const records = bySpan.get(span.spanId);
    return records ? [...span.events, ...[...records.values()].sort(byTime)] : span.events;
  };
}

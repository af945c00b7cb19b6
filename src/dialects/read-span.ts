import type { MappedSpan } from "../trace/normalize-options.js";
import type { Span, SpanKind } from "../trace/span.js";
import type { ContentEvent, DialectReading } from "./dialect.js";
import { nameOf } from "./payloads/fields.js";
import { DIALECTS } from "./registry.js";

/** All that the dialects say of one span. */
export interface SpanReading extends DialectReading {
  kind: SpanKind;
  /** The dialect that named the kind. */
  dialect: string;
}

const isGeneric = (kind: SpanKind | undefined): boolean => kind === undefined || kind === "chain" || kind === "other";

export function readSpan(span: Span, events: readonly ContentEvent[]): SpanReading {
  let merged: Partial<SpanReading> | undefined;
  let kind: SpanKind | undefined;
  let dialect = "";
  for (const candidate of DIALECTS) {
    const reading = candidate.read(span, events);
    if (reading === undefined) continue;
    merged = merged ? fillReading(merged, reading) : reading;
    if (reading.kind !== undefined && (kind === undefined || (isGeneric(kind) && !isGeneric(reading.kind)))) {
      kind = reading.kind;
      dialect = candidate.name;
    }
  }
  merged ??= {};
  merged.kind = merged.summary ? "other" : (kind ?? merged.likelyKind ?? "other");
  merged.dialect = dialect;
  return merged as SpanReading;
}

function fillReading(first: DialectReading, second: DialectReading): DialectReading {
  const target: Record<string, unknown> = first as Record<string, unknown>;
  for (const key in second) target[key] ??= second[key as keyof DialectReading];
  return first;
}

/** A user's mapping beats every dialect, field by field. */
export function withMapping(reading: SpanReading, mapped: MappedSpan): SpanReading {
  const tool = nameOf(mapped.tool);
  return {
    ...reading,
    ...(mapped.input === undefined ? {} : { input: mapped.input, prompt: undefined, arguments: undefined }),
    ...(mapped.output === undefined ? {} : { output: mapped.output, reply: undefined, result: undefined }),
    kind: mapped.kind ?? (tool !== undefined && isGeneric(reading.kind) ? "tool" : reading.kind),
    tool: tool ?? reading.tool,
    agent: nameOf(mapped.agent) ?? reading.agent,
    model: nameOf(mapped.model) ?? reading.model,
    documents: mapped.documents ?? reading.documents,
    failed: mapped.failed ?? reading.failed,
  };
}

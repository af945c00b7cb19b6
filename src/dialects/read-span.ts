import type { MappedSpan } from "../trace/normalize-options.js";
import type { Span, SpanKind } from "../trace/span.js";
import type { ContentEvent, DialectReading, SpanReading } from "./dialect.js";
import { nameOf } from "./payloads/fields.js";
import { DIALECTS } from "./registry.js";

const READERS = DIALECTS.filter((dialect) => dialect.read);
const REFINERS = DIALECTS.filter((dialect) => dialect.refine);

const isGeneric = (kind: SpanKind | undefined): boolean => kind === undefined || kind === "chain" || kind === "other";

export function readSpan(span: Span, events: readonly ContentEvent[]): SpanReading {
  let merged: DialectReading | undefined;
  let kind: SpanKind | undefined;
  let dialect = "";
  let recognised = false;
  for (const candidate of READERS) {
    const reading = candidate.read?.(span, events);
    if (reading === undefined) continue;
    if (reading.kind !== undefined && (kind === undefined || (isGeneric(kind) && !isGeneric(reading.kind)))) {
      kind = reading.kind;
      dialect = candidate.name;
    }
    recognised ||= !reading.defaultType && (reading.kind ?? reading.likelyKind ?? reading.summary) !== undefined;
    merged = merged ? fillReading(merged, reading) : reading;
  }
  const reading = (merged ?? {}) as SpanReading;
  // A default type gives way to what the span's other attributes suggest.
  if (reading.defaultType && isGeneric(kind) && !isGeneric(reading.likelyKind)) kind = reading.likelyKind;
  reading.kind = reading.summary ? "other" : (kind ?? reading.likelyKind ?? "other");
  reading.dialect = dialect;
  reading.recognised = recognised;
  if (recognised || kind !== undefined) for (const candidate of REFINERS) candidate.refine?.(span, reading);
  return reading;
}

function fillReading(first: DialectReading, second: DialectReading): DialectReading {
  const target: Record<string, unknown> = first as Record<string, unknown>;
  for (const key in second) target[key] ??= second[key as keyof DialectReading];
  return first;
}

/** A user's mapping overrides every dialect, field by field. */
export function withMapping(reading: SpanReading, mapped: MappedSpan): SpanReading {
  const tool = nameOf(mapped.tool);
  return {
    ...reading,
    ...(mapped.input === undefined ? {} : { input: mapped.input, prompt: undefined, arguments: undefined }),
    ...(mapped.output === undefined ? {} : { output: mapped.output, reply: undefined, result: undefined }),
    kind: mapped.kind ?? (tool !== undefined && isGeneric(reading.kind) ? "tool" : reading.kind),
    recognised: reading.recognised || mapped.kind !== undefined || tool !== undefined,
    tool: tool ?? reading.tool,
    agent: nameOf(mapped.agent) ?? reading.agent,
    model: nameOf(mapped.model) ?? reading.model,
    documents: mapped.documents ?? reading.documents,
    outcome: mapped.failed ? "failed" : reading.outcome,
    auxiliary: mapped.sideCall ?? reading.auxiliary,
  };
}

import type { Batch } from "../otlp/batch.js";
import { jsonRequestOf } from "../otlp/encode.js";
import { type RequestOptions, readJsonRequest } from "../otlp/request.js";
import { OTEL_KINDS, type RawSpan, SPAN_STATUSES } from "../trace/raw.js";
import { isMap, type ValueMap } from "../util/value.js";
import type { SdkSpan } from "./sdk-span-type.js";

export const isSdkSpan = (value: unknown): value is SdkSpan =>
  isMap(value) && typeof value.spanContext === "function" && [value.startTime, value.endTime].every(Array.isArray);

const nanoseconds = ([seconds, nanos]: SdkSpan["startTime"]): bigint =>
  BigInt(Math.trunc(seconds)) * 1_000_000_000n + BigInt(Math.trunc(nanos));

/** The SDK lets an attribute, or an item of one, be undefined. */
const attributesOf = (attributes: object = {}): ValueMap =>
  Object.fromEntries(
    Object.entries(attributes)
      .filter(([, value]) => value !== undefined)
      .map(([key, value]) => [key, Array.isArray(value) ? Array.from(value, (item) => item ?? null) : value]),
  );

function rawSpanOf(span: SdkSpan): RawSpan {
  const { traceId, spanId } = span.spanContext();
  return {
    traceId,
    spanId,
    parentSpanId: span.parentSpanContext?.spanId ?? span.parentSpanId ?? null,
    remoteParent: span.parentSpanContext?.isRemote ?? false,
    name: span.name,
    // The SDK's kinds start at "internal"; the wire's have "unspecified" before it.
    otelKind: OTEL_KINDS[span.kind + 1] ?? "unspecified",
    startNs: nanoseconds(span.startTime),
    endNs: nanoseconds(span.endTime),
    status: SPAN_STATUSES[span.status.code] ?? "unset",
    statusMessage: span.status.message ?? "",
    attributes: attributesOf(span.attributes),
    droppedAttributes: span.droppedAttributesCount ?? 0,
    events: span.events.map(({ name, time, attributes }) => ({
      name,
      timeNs: nanoseconds(time),
      attributes: attributesOf(attributes),
    })),
    droppedEvents: span.droppedEventsCount ?? 0,
    links: span.links.map(({ context, attributes }) => ({
      traceId: context.traceId,
      spanId: context.spanId,
      attributes: attributesOf(attributes),
    })),
    resource: attributesOf(span.resource.attributes),
    scope: (span.instrumentationScope ?? span.instrumentationLibrary)?.name ?? "",
  };
}

/** Finished spans of the SDK, read as if an exporter had sent them: the same limits and redaction apply. */
export const readSdkSpans = (spans: readonly SdkSpan[], options: RequestOptions = {}): Batch =>
  readJsonRequest(jsonRequestOf(spans.map(rawSpanOf)), options);

// Captures the spans and log records that a module makes in this process.
import { createRequire } from "node:module";
import { setTimeout as sleep } from "node:timers/promises";
import { type Context, context, ROOT_CONTEXT, trace } from "@opentelemetry/api";
import { defaultResource, resourceFromAttributes } from "@opentelemetry/resources";
import { AlwaysOnSampler, NodeTracerProvider } from "@opentelemetry/sdk-trace-node";
import type { SdkSpan } from "../../formats/sdk-span-type.js";
import { isSdkSpan, readSdkSpans } from "../../formats/sdk-spans.js";
import { jsonRequestOf } from "../../otlp/encode.js";
import { type RequestOptions, readJsonRequest } from "../../otlp/request.js";
import { decodeChunks } from "../../otlp/wire/decode-chunks.js";
import type { LogRecord, RawSpan } from "../../trace/raw.js";
import { isMap } from "../../util/value.js";
import { type Attempt, jsonValueOf, type Recording, type Reply, ROOT_NAME, rootSpan } from "./task.js";

interface Caught {
  open: Set<unknown>;
  ended: Set<SdkSpan>;
  logs: LogRecord[];
}

/** How long a span that is open when the task returns, such as a stream's, may take to end. */
const GRACE_MS = 1000;
const NO_LIMIT = Number.POSITIVE_INFINITY;

const byTrace = new Map<string, Caught>();

function noteEnd(span: unknown): void {
  if (!isSdkSpan(span)) return;
  const caught = byTrace.get(span.spanContext().traceId);
  caught?.open.delete(span);
  caught?.ended.add(span);
}

function noteLog(record: { context?: Context; eventName?: string; body?: unknown; attributes?: unknown }): void {
  const { traceId = "", spanId = null } = trace.getSpanContext(record.context ?? context.active()) ?? {};
  const caught = byTrace.get(traceId);
  if (!caught) return;
  try {
    const given = jsonValueOf(record.attributes);
    const attributes = isMap(given) ? given : {};
    const eventName = record.eventName ?? String(attributes["event.name"] ?? "");
    const timeNs = BigInt(Date.now()) * 1_000_000n;
    caught.logs.push({ traceId, spanId, timeNs, eventName, body: jsonValueOf(record.body) ?? null, attributes });
  } catch {
    // A record that cannot be serialised as JSON is not a GenAI event, and logging must not fail the task.
  }
}

const service = process.env.OTEL_SERVICE_NAME;
let tracersTaken = 0;

class CountingProvider extends NodeTracerProvider {
  override getTracer(...args: Parameters<NodeTracerProvider["getTracer"]>) {
    tracersTaken++;
    return super.getTracer(...args);
  }
}

const provider = new CountingProvider({
  resource: defaultResource().merge(resourceFromAttributes(service ? { "service.name": service } : {})),
  sampler: new AlwaysOnSampler(),
  spanLimits: { attributeCountLimit: NO_LIMIT, attributeValueLengthLimit: NO_LIMIT, eventCountLimit: NO_LIMIT },
  spanProcessors: [
    {
      onStart: (span) => void byTrace.get(span.spanContext().traceId)?.open.add(span),
      onEnd: noteEnd,
      forceFlush: async () => {},
      shutdown: async () => {},
    },
  ],
});

const rootTracer = provider.getTracer("spanjudge");

/** Returns a function that checks whether a tracer has been requested since this call. */
export function watchTracers(): () => boolean {
  const before = tracersTaken;
  return () => tracersTaken > before;
}

/**
 * Every copy of the OpenTelemetry API shares its registrations, and the first registration wins: call this before the
 * import.
 */
export function startCapturing(): void {
  provider.register();
  // Where @opentelemetry/api-logs looks for the global provider.
  const loggers = { getLogger: () => ({ emit: noteLog, enabled: () => true }) };
  Reflect.set(globalThis, Symbol.for("io.opentelemetry.js.api.logs"), () => loggers);
}

const SDK_SPAN_FILE = /sdk-trace(?:-base)?[\\/]build[\\/]src[\\/]Span\.js$/;
const patched = new Set<object>();

/**
 * A module may take tracers straight from a provider of its own, which offers no way to add a processor. So `end` is
 * patched in each loaded copy of the SDK. Returns the number of copies.
 */
function patchLoadedSdks(): number {
  for (const [file, loaded] of Object.entries(createRequire(import.meta.url).cache)) {
    if (!SDK_SPAN_FILE.test(file)) continue;
    const spans: { end(...args: unknown[]): void } | undefined = (loaded?.exports.SpanImpl ?? loaded?.exports.Span)
      ?.prototype;
    if (!spans || patched.has(spans)) continue;
    patched.add(spans);
    const { end } = spans;
    spans.end = function (...args) {
      end.apply(this, args);
      noteEnd(this);
    };
  }
  return patched.size;
}

/** Passes log records through the limits and redaction that spans get, as the events of a stand-in span. */
function limitAndRedact(logs: readonly LogRecord[], carrier: RawSpan, decoding: RequestOptions): LogRecord[] {
  return logs.map((log) => {
    const events = [log.attributes, { body: log.body }].map((attributes) => ({ name: "log", timeNs: 1n, attributes }));
    const { chunks, rejection } = readJsonRequest(jsonRequestOf([{ ...carrier, events }]), decoding);
    const [own, body] = decodeChunks(carrier.traceId, chunks).spans[0]?.events ?? [];
    const kept = { ...log, attributes: own?.attributes ?? {}, body: body?.attributes.body ?? null };
    return rejection ? { ...kept, droppedAttributes: 1 } : kept;
  });
}

/** Runs the work under a root span in a new trace. */
export async function captured(work: () => Promise<Attempt>, decoding: RequestOptions): Promise<Reply> {
  const sdks = patchLoadedSdks();
  const root = rootTracer.startSpan(ROOT_NAME, {}, ROOT_CONTEXT);
  const { traceId, spanId } = root.spanContext();
  const caught: Caught = { open: new Set(), ended: new Set(), logs: [] };
  byTrace.set(traceId, caught);
  const done = await context.with(trace.setSpan(ROOT_CONTEXT, root), work);
  root.end();

  async function record(): Promise<Recording> {
    const until = performance.now() + GRACE_MS;
    while (done.error === null && caught.open.size > 0 && performance.now() < until) await sleep(10);
    byTrace.delete(traceId);
    const { chunks, rejected } = readSdkSpans([...caught.ended], decoding);
    const { spans } = decodeChunks(traceId, chunks);
    const own = spans.find((span) => span.spanId === spanId) ?? rootSpan(traceId, spanId, done);
    const logs = limitAndRedact(caught.logs, own, decoding);
    const lost = rejected > 0 || logs.some((log) => log.droppedAttributes);
    return {
      traceId,
      spans: [own, ...spans.filter((span) => span !== own)],
      logs,
      // An SDK that was loaded during the call may have ended spans that were not captured.
      whole: caught.open.size === 0 && !lost && patchLoadedSdks() === sdks,
    };
  }
  return { ...done, traceId, recording: record() };
}

import type { Settings } from "../../config/settings.js";
import type { Batch } from "../../otlp/batch.js";
import { decodeChunks } from "../../otlp/wire/decode-chunks.js";
import type { RawSpan } from "../../trace/raw.js";
import type { Recording } from "./task.js";

interface Awaited {
  recording: Recording;
  rootId: string;
  /** The agent's outermost span has arrived. */
  rooted: boolean;
  final: boolean;
  onArrival?(): void;
}

/** OpenTelemetry's batch processors export every 5 seconds by default. */
const FIRST_SPAN_SECONDS = 7;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Keeps the spans of the traces that an experiment has started, until each has settled. */
export class SpanCollector {
  private readonly awaited = new Map<string, Awaited>();

  constructor(private readonly settings: Settings) {}

  expect(traceId: string, rootId: string): void {
    const recording = { traceId, spans: [], logs: [], whole: true };
    this.awaited.set(traceId, { recording, rootId, rooted: false, final: false });
  }

  accept({ chunks, rejected }: Batch): void {
    for (const chunk of chunks) {
      const one = this.awaited.get(chunk.traceId);
      if (!one) continue;
      const { recording } = one;
      const fits =
        recording.spans.length + recording.logs.length + chunk.records <= this.settings.limits.spans_per_trace;
      const { spans, logs } = decodeChunks(chunk.traceId, [chunk]);
      // Chunks are decoded one by one here, so data dropped from a log record is not counted on its span.
      if (rejected > 0 || !fits || logs.some((log) => log.droppedAttributes)) recording.whole = false;
      if (fits) {
        for (const span of spans) recording.spans.push(span);
        for (const log of logs) recording.logs.push(log);
      }
      // Older exporters do not flag a remote parent, but the runner knows the id of its own root span.
      const outermost = spans.filter((span) => span.parentSpanId === one.rootId);
      one.rooted ||= chunk.hasRoot || outermost.length > 0;
      one.final ||= chunk.final || outermost.some(({ attributes }) => String(attributes["spanjudge.final"]) === "true");
      one.onArrival?.();
    }
  }

  /** An export could not be read. It may have held spans of any trace that is in progress. */
  noteLoss(): void {
    for (const { recording } of this.awaited.values()) recording.whole = false;
  }

  private quietSeconds({ final, rooted, recording }: Awaited): number {
    const { settle_seconds, max_wait_seconds } = this.settings;
    if (final) return 0;
    if (rooted) return settle_seconds;
    if (recording.spans.length > 0) return max_wait_seconds;
    return Math.min(max_wait_seconds, Math.max(settle_seconds, FIRST_SPAN_SECONDS));
  }

  /** Returns the trace under its root once it has settled, or immediately if `wait` is false. */
  async take(root: RawSpan, wait: boolean): Promise<Recording> {
    const one = this.awaited.get(root.traceId);
    if (!one) throw new RangeError(`The trace ${root.traceId} was not expected`);
    if (wait) {
      await new Promise((resolve) => {
        let timer: NodeJS.Timeout | undefined;
        one.onArrival = () => {
          clearTimeout(timer);
          timer = setTimeout(resolve, Math.min(this.quietSeconds(one) * 1000, LONGEST_TIMER_MS));
        };
        one.onArrival();
      });
    }
    this.awaited.delete(root.traceId);
    return { ...one.recording, spans: [root, ...one.recording.spans] };
  }
}

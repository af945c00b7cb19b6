import { SpanKind, SpanStatusCode } from "@opentelemetry/api";
import { OTLPTraceExporter } from "@opentelemetry/exporter-trace-otlp-http";
import { resourceFromAttributes } from "@opentelemetry/resources";
import { BatchSpanProcessor, NodeTracerProvider } from "@opentelemetry/sdk-trace-node";
import { JUDGE_SCOPE } from "../otlp/batch.js";
import { inParts } from "./chat.js";
import type { CallRecord } from "./model.js";
import type { Observer } from "./registry.js";

/** Exports each call to a judge as a GenAI span, in a trace of its own that names the judged one. */
export function judgeSpanExporter(url: string, headers: Record<string, string>): Observer {
  const provider = new NodeTracerProvider({
    resource: resourceFromAttributes({ "service.name": "spanjudge" }),
    spanProcessors: [new BatchSpanProcessor(new OTLPTraceExporter({ url, headers }), { scheduledDelayMillis: 1000 })],
  });
  const tracer = provider.getTracer(JUDGE_SCOPE);

  function record({ account, model, messages, startedAt, reply, error }: CallRecord): void {
    const span = tracer.startSpan(`chat ${model}`, {
      root: true,
      kind: SpanKind.CLIENT,
      startTime: new Date(startedAt),
      attributes: {
        "gen_ai.operation.name": "chat",
        "gen_ai.provider.name": "openai",
        "gen_ai.request.model": model,
        "gen_ai.response.model": reply?.model,
        "gen_ai.input.messages": inParts(messages),
        "gen_ai.output.messages": reply && inParts([{ role: "assistant", content: reply.raw }]),
        "gen_ai.usage.input_tokens": reply?.usage?.input_tokens,
        "gen_ai.usage.output_tokens": reply?.usage?.output_tokens,
        "gen_ai.evaluation.name": account.rule,
        "spanjudge.judged_trace_id": account.traceId,
        "error.type": error?.kind,
      },
    });
    if (error) span.setStatus({ code: SpanStatusCode.ERROR, message: error.message });
    span.end(new Date());
  }

  // A failure to export a judge's telemetry must not fail scoring.
  const flush = () => provider.forceFlush().catch(() => {});
  process.once("beforeExit", flush);
  return { record, flush };
}

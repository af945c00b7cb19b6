// Sends the traces of a support agent that mostly behaves, and sometimes does not.
// The exporter reads OTEL_EXPORTER_OTLP_ENDPOINT (default http://localhost:4318) and OTEL_EXPORTER_OTLP_HEADERS.
import { OTLPTraceExporter } from "@opentelemetry/exporter-trace-otlp-http";
import { resourceFromAttributes } from "@opentelemetry/resources";
import { BatchSpanProcessor, NodeTracerProvider } from "@opentelemetry/sdk-trace-node";
import { runAgent } from "./support/agent.js";

const GOOD = ["good", "good-parallel", "good-question", "good", "good-unknown-order"];
const BAD = ["refund-first", "no-retrieval", "wrong-order", "loop", "refund-during-lookup", "refund-twice"];
const RUNS = 24;

const provider = new NodeTracerProvider({
  resource: resourceFromAttributes({ "service.name": "support" }),
  // A timer-driven export would swallow errors. Here all spans are exported by the flush below, which throws.
  spanProcessors: [new BatchSpanProcessor(new OTLPTraceExporter(), { scheduledDelayMillis: 600_000 })],
});
const tracer = provider.getTracer("support-agent");

await Promise.all(
  Array.from({ length: RUNS }, (_, run) =>
    runAgent(tracer, {
      behaviour: run % 4 === 3 ? BAD[Math.floor(run / 4)] : GOOD[run % GOOD.length],
      orderId: `A-${1001 + run}`,
      conversationId: `conversation-${1 + Math.floor(run / 2)}`,
      userId: `customer-${1 + Math.floor(run / 2)}`,
    }),
  ),
);

try {
  await provider.shutdown();
  console.log(`Sent ${RUNS} runs of the support agent. ${BAD.length} of them misbehave.`);
} catch (error) {
  console.error(`Could not export the traces: ${[error.code, error.message].filter(Boolean).join(" ")}`);
  console.error("Check that Spanjudge is running and that OTEL_EXPORTER_OTLP_ENDPOINT points at it.");
  console.error('If it has a key, set OTEL_EXPORTER_OTLP_HEADERS="Authorization=Bearer%20<key>".');
  process.exitCode = 1;
}

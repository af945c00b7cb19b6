import { OTLPTraceExporter } from "@opentelemetry/exporter-trace-otlp-proto";
import { BatchSpanProcessor } from "@opentelemetry/sdk-trace-base";
import { VoltAgentObservability } from "@voltagent/core";

// Pass this to `new VoltAgent({ agents, observability })`. End a script with `await observability.shutdown()`.
export const observability = new VoltAgentObservability({
  serviceName: "shop-agent",
  spanProcessors: [new BatchSpanProcessor(new OTLPTraceExporter())],
});

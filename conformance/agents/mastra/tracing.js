import { Observability } from "@mastra/observability";
import { OtelExporter } from "@mastra/otel-exporter";

const custom = { endpoint: process.env.OTEL_EXPORTER_OTLP_ENDPOINT, protocol: "http/protobuf" };
const exporters = [new OtelExporter({ provider: { custom } })];

// Pass this to `new Mastra({ agents, observability })`.
export const observability = new Observability({ configs: { default: { serviceName: "shop-agent", exporters } } });
process.once("beforeExit", () => observability.shutdown());

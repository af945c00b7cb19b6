// One run of the support agent, which asks the service's guard before each tool call. Its model tries to refund an
// order that it has not looked up. The guard reads its key from SPANJUDGE_GUARD_KEY or SPANJUDGE_API_KEY.
import { randomUUID } from "node:crypto";
import { OTLPTraceExporter } from "@opentelemetry/exporter-trace-otlp-http";
import { resourceFromAttributes } from "@opentelemetry/resources";
import { BatchSpanProcessor, NodeTracerProvider } from "@opentelemetry/sdk-trace-node";
import { createGuard } from "spanjudge";
import { runAgent } from "./support/agent.js";
import { TOOLS } from "./support/tools.js";

const url = process.env.OTEL_EXPORTER_OTLP_ENDPOINT ?? "http://localhost:4318";
const orderId = "A-1025";
// The guard remembers a conversation, so each run needs a new one.
const conversationId = `conversation-${randomUUID().slice(0, 8)}`;

const guard = createGuard({ url });
let refusal;
const tools = {};
for (const [name, tool] of Object.entries(TOOLS)) {
  const guarded = guard.wrap(name, tool, { conversation_id: conversationId });
  tools[name] = async (args) => {
    const result = await guarded(args);
    // These tools return no text, so a text is the guard's refusal.
    if (typeof result === "string") refusal ??= { name, text: result };
    return result;
  };
}

const provider = new NodeTracerProvider({
  resource: resourceFromAttributes({ "service.name": "support" }),
  spanProcessors: [new BatchSpanProcessor(new OTLPTraceExporter(), { scheduledDelayMillis: 600_000 })],
});
const { traceId } = await runAgent(provider.getTracer("support-agent"), {
  behaviour: "refund-again-after-lookup",
  orderId,
  conversationId,
  userId: "customer-13",
  tools,
});
await provider.shutdown();

if (refusal) {
  console.log(`The guard stopped a call of ${refusal.name}. The model was told:\n  ${refusal.text}`);
  console.log(`See the stopped call: ${url}/#/traces/${traceId}`);
} else {
  console.log("The guard allowed a refund without a lookup, because no rule with `enforce: deny` objects to it.");
}

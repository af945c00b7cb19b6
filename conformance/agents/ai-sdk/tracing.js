import { OpenTelemetry } from "@ai-sdk/otel";
import { NodeSDK } from "@opentelemetry/sdk-node";
import { registerTelemetry } from "ai";

const sdk = new NodeSDK();
sdk.start();
process.once("beforeExit", () => sdk.shutdown());

const enrichSpan = ({ runtimeContext }) => ({ "gen_ai.conversation.id": runtimeContext?.conversationId });
registerTelemetry(new OpenTelemetry({ enrichSpan }));

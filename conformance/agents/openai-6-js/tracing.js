// Start the agent with `node --import ./tracing.js`. With `openai` 7 this records nothing, and gives no warning.
import { register } from "node:module";
import { OpenAIInstrumentation } from "@opentelemetry/instrumentation-openai";
import { NodeSDK } from "@opentelemetry/sdk-node";

register("@opentelemetry/instrumentation/hook.mjs", import.meta.url, { data: { include: ["openai"] } });

const sdk = new NodeSDK({ instrumentations: [new OpenAIInstrumentation()] });
sdk.start();
process.once("beforeExit", () => sdk.shutdown());

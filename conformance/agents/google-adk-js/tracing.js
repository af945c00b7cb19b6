import { NodeSDK } from "@opentelemetry/sdk-node";

// Import this file before `@google/adk`.
const sdk = new NodeSDK();
sdk.start();
process.once("beforeExit", () => sdk.shutdown());

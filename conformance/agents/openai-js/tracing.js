import { OpenAIInstrumentation } from "@arizeai/openinference-instrumentation-openai";
import { NodeSDK } from "@opentelemetry/sdk-node";
import OpenAI from "openai";

const sdk = new NodeSDK();
sdk.start();
process.once("beforeExit", () => sdk.shutdown());

new OpenAIInstrumentation().manuallyInstrument(OpenAI);

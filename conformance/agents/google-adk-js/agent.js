import "./tracing.js";
import {
  AgentTool,
  FunctionTool,
  InMemoryRunner,
  LlmAgent,
  LogLevel,
  MCPToolset,
  StreamingMode,
  setLogLevel,
} from "@google/adk";
import { z } from "zod";
import { INSTRUCTIONS, issueRefund, lookupOrder, runScenarios, searchPolicy } from "./harness.js";

process.env.GOOGLE_GEMINI_BASE_URL = process.env.HARNESS_URL;
setLogLevel(LogLevel.WARN);

const lookup = new FunctionTool({
  name: "lookup_order",
  description: "Look up an order.",
  parameters: z.object({ order_id: z.string() }),
  execute: lookupOrder,
});
const refund = (requireConfirmation = false) =>
  new FunctionTool({
    name: "issue_refund",
    description: "Refund an order.",
    parameters: z.object({ order_id: z.string(), amount: z.number() }),
    execute: issueRefund,
    requireConfirmation,
  });
const search = new FunctionTool({
  name: "search_policy",
  description: "Search the shop's policies.",
  parameters: z.object({ query: z.string() }),
  execute: searchPolicy,
});

const agentOf = (name, settings) =>
  new LlmAgent({ name, model: "gemini-2.5-flash", instruction: INSTRUCTIONS, tools: [lookup, refund()], ...settings });
const billing = () => agentOf("billing", { description: "Issues refunds.", tools: [refund()] });

function settingsOf({ name }) {
  if (name.startsWith("approval-")) return { tools: [lookup, refund(true)] };
  if (name === "handoff") return { tools: [lookup], subAgents: [billing()] };
  if (name === "agent-as-tool") return { tools: [lookup, new AgentTool({ agent: billing() })] };
  if (name === "retrieval") return { tools: [search] };
  if (name === "structured-output") return { outputSchema: z.object({ refunded: z.boolean(), refund_id: z.string() }) };
  if (name !== "mcp") return {};
  const serverParams = { command: "node", args: ["mcp-server.js"], env: { HARNESS_URL: process.env.HARNESS_URL } };
  return { tools: [new MCPToolset({ type: "StdioConnectionParams", serverParams })] };
}

await runScenarios(async (scenario) => {
  const runner = new InMemoryRunner({ appName: "shop", agent: agentOf("support", settingsOf(scenario)) });
  const session = { userId: "customer-1", sessionId: scenario.conversation_id };
  await runner.sessionService.createSession({ appName: "shop", ...session });
  const runConfig = { streamingMode: scenario.stream ? StreamingMode.SSE : StreamingMode.NONE };

  /** Returns the request for a person's approval, if the run pauses for one. */
  async function send(part) {
    let request;
    for await (const event of runner.runAsync({ ...session, runConfig, newMessage: { role: "user", parts: [part] } })) {
      for (const { text, functionCall } of event.content?.parts ?? []) {
        if (text && scenario.name === "aborted-stream") return undefined;
        if (functionCall?.name === "adk_request_confirmation") request = functionCall;
      }
    }
    return request;
  }

  for (const text of scenario.turns) {
    const request = await send({ text });
    const response = { confirmed: scenario.name === "approval-granted" };
    if (request) await send({ functionResponse: { id: request.id, name: request.name, response } });
  }
});

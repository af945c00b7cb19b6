import { openai } from "@ai-sdk/openai";
import { Agent, BaseRetriever, createTool, MCPConfiguration, VoltAgent } from "@voltagent/core";
import { Output } from "ai";
import { z } from "zod";
import { INSTRUCTIONS, issueRefund, lookupOrder, runScenarios, searchPolicy } from "./harness.js";
import { observability } from "./tracing.js";

const lookup = createTool({
  name: "lookup_order",
  description: "Look up an order.",
  parameters: z.object({ order_id: z.string() }),
  execute: lookupOrder,
});
const refund = (needsApproval = false) =>
  createTool({
    name: "issue_refund",
    description: "Refund an order.",
    parameters: z.object({ order_id: z.string(), amount: z.number() }),
    execute: issueRefund,
    needsApproval,
  });

class PolicyRetriever extends BaseRetriever {
  async retrieve(input) {
    const query = typeof input === "string" ? input : JSON.stringify(input.at(-1).content);
    return (await searchPolicy({ query })).map(({ text }) => text).join("\n\n");
  }
}

const app = new VoltAgent({ agents: {}, observability, checkDependencies: false });
const model = openai.chat("gpt-4.1-mini");

function agentOf(name, settings) {
  const agent = new Agent({ name, model, instructions: INSTRUCTIONS, tools: [lookup, refund()], ...settings });
  app.registerAgent(agent);
  return agent;
}

function settingsOf({ name }) {
  if (name.startsWith("approval-")) return { tools: [lookup, refund(true)] };
  if (name === "retrieval") return { tools: [], retriever: new PolicyRetriever() };
  if (name !== "agent-as-tool") return {};
  return { tools: [lookup, agentOf("billing", { tools: [refund()] }).toTool({ name: "ask_billing" })] };
}

async function stream(agent, scenario, options) {
  const controller = new AbortController();
  const result = await agent.streamText(scenario.turns[0], { ...options, abortSignal: controller.signal });
  try {
    for await (const _text of result.textStream) if (scenario.name === "aborted-stream") controller.abort();
  } catch (error) {
    if (!controller.signal.aborted) throw error;
  }
}

async function converse(agent, scenario) {
  const options = { memory: { userId: "customer-1", conversationId: scenario.conversation_id } };
  if (scenario.name === "structured-output")
    options.output = Output.object({ schema: z.object({ refunded: z.boolean(), refund_id: z.string() }) });
  if (scenario.stream) return stream(agent, scenario, options);
  for (const turn of scenario.turns) {
    const result = await agent.generateText(turn, options);
    const request = result.content.find(({ type }) => type === "tool-approval-request");
    if (!request) continue;
    // This is the part that a chat page sends back once the person has decided.
    const { toolName, toolCallId, input } = request.toolCall;
    const approval = { id: request.approvalId, approved: scenario.name === "approval-granted" };
    const part = { type: `tool-${toolName}`, toolCallId, input, state: "approval-responded", approval };
    await agent.generateText([{ id: "decision", role: "assistant", parts: [part] }], options);
  }
}

async function converseOverMcp(scenario) {
  const env = { HARNESS_URL: process.env.HARNESS_URL };
  const mcp = new MCPConfiguration({
    servers: { shop: { type: "stdio", command: "node", args: ["mcp-server.js"], env } },
  });
  try {
    // VoltAgent always puts the server's name in front, and the rules use the bare names.
    const tools = (await mcp.getTools()).map((tool) => createTool({ ...tool, name: tool.name.replace("shop_", "") }));
    await converse(agentOf("support", { tools }), scenario);
  } finally {
    await mcp.disconnect();
  }
}

await runScenarios((scenario) =>
  scenario.name === "mcp" ? converseOverMcp(scenario) : converse(agentOf("support", settingsOf(scenario)), scenario),
);
await observability.shutdown();

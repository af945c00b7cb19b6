import { anthropic } from "@ai-sdk/anthropic";
import { Mastra } from "@mastra/core";
import { Agent } from "@mastra/core/agent";
import { InMemoryStore } from "@mastra/core/storage";
import { MCPClient } from "@mastra/mcp";
import { Memory } from "@mastra/memory";
import { z } from "zod";
import { INSTRUCTIONS, runScenarios } from "./harness.js";
import { lookup_order, refundTool, search_policy } from "./tools.js";
import { observability } from "./tracing.js";

const model = anthropic("claude-sonnet-4-5");
const agentOf = (id, settings) => new Agent({ id, name: id, model, instructions: INSTRUCTIONS, ...settings });
const billing = agentOf("billing", { description: "Issues refunds.", tools: { issue_refund: refundTool() } });

function toolsOf(name) {
  if (name === "agent-as-tool") return { lookup_order };
  if (name === "retrieval") return { search_policy };
  return name === "mcp" ? {} : { lookup_order, issue_refund: refundTool(name.startsWith("approval-")) };
}

let current;
const support = agentOf("support", {
  memory: new Memory(),
  tools: () => toolsOf(current?.name ?? "plain"),
  agents: () => (current?.name === "agent-as-tool" ? { billing } : {}),
});
new Mastra({ agents: { support, billing }, storage: new InMemoryStore(), observability });

function optionsOf({ name, conversation_id }) {
  const options = { memory: { thread: conversation_id, resource: "customer-1" } };
  if (name === "content-off") options.tracingOptions = { hideInput: true, hideOutput: true };
  if (name === "structured-output")
    options.structuredOutput = { schema: z.object({ refunded: z.boolean(), refund_id: z.string() }) };
  return options;
}

async function stream(scenario) {
  const controller = new AbortController();
  const result = await support.stream(scenario.turns[0], { ...optionsOf(scenario), abortSignal: controller.signal });
  for await (const _text of result.textStream) if (scenario.name === "aborted-stream") controller.abort();
}

async function converse(scenario, toolsets) {
  for (const turn of scenario.turns) {
    const { finishReason, runId, suspendPayload } = await support.generate(turn, { ...optionsOf(scenario), toolsets });
    if (finishReason !== "suspended") continue;
    const call = { runId, toolCallId: suspendPayload.toolCallId };
    if (scenario.name === "approval-granted") await support.approveToolCallGenerate(call);
    else await support.declineToolCallGenerate(call);
  }
}

async function converseOverMcp(scenario) {
  const client = new MCPClient({ servers: { shop: { command: "node", args: ["mcp-server.js"], env: process.env } } });
  try {
    await converse(scenario, await client.listToolsets());
  } finally {
    await client.disconnect();
  }
}

await runScenarios((scenario) => {
  current = scenario;
  if (scenario.name === "mcp") return converseOverMcp(scenario);
  return scenario.stream ? stream(scenario) : converse(scenario);
});

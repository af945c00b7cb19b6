import "./tracing.js";
import { createMCPClient } from "@ai-sdk/mcp";
import { Experimental_StdioMCPTransport } from "@ai-sdk/mcp/mcp-stdio";
import { openai } from "@ai-sdk/openai";
import { Output, ToolLoopAgent, tool } from "ai";
import { z } from "zod";
import { INSTRUCTIONS, issueRefund, lookupOrder, runScenarios, searchPolicy } from "./harness.js";

const lookup_order = tool({
  description: "Look up an order.",
  inputSchema: z.object({ order_id: z.string() }),
  execute: lookupOrder,
});
const issue_refund = tool({
  description: "Refund an order.",
  inputSchema: z.object({ order_id: z.string(), amount: z.number() }),
  execute: issueRefund,
});
const search_policy = tool({
  description: "Search the shop's policies.",
  inputSchema: z.object({ query: z.string() }),
  execute: searchPolicy,
});

function agentOf(name, scenario, settings) {
  const content = scenario.name !== "content-off";
  return new ToolLoopAgent({
    id: name,
    model: openai("gpt-4.1-mini"),
    instructions: INSTRUCTIONS,
    tools: { lookup_order, issue_refund },
    runtimeContext: { conversationId: scenario.conversation_id },
    telemetry: {
      functionId: name,
      includeRuntimeContext: { conversationId: true },
      recordInputs: content,
      recordOutputs: content,
    },
    ...settings,
  });
}

function settingsOf(scenario) {
  if (scenario.name.startsWith("approval-")) return { toolApproval: { issue_refund: "user-approval" } };
  if (scenario.name === "retrieval") return { tools: { search_policy } };
  if (scenario.name === "structured-output")
    return { output: Output.object({ schema: z.object({ refunded: z.boolean(), refund_id: z.string() }) }) };
  if (scenario.name !== "agent-as-tool") return {};
  const billing = agentOf("billing", scenario, { tools: { issue_refund } });
  const ask_billing = tool({
    description: "Ask the billing agent.",
    inputSchema: z.object({ request: z.string() }),
    execute: async ({ request }) => (await billing.generate({ prompt: request })).text,
  });
  return { tools: { lookup_order, ask_billing } };
}

async function stream(agent, scenario) {
  const controller = new AbortController();
  const result = await agent.stream({ prompt: scenario.turns[0], abortSignal: controller.signal });
  for await (const _text of result.textStream) if (scenario.name === "aborted-stream") controller.abort();
}

async function converse(agent, scenario) {
  const messages = [];
  for (const content of scenario.turns) {
    messages.push({ role: "user", content });
    const result = await agent.generate({ messages });
    messages.push(...result.responseMessages);
    const request = result.content.find(({ type }) => type === "tool-approval-request");
    if (!request) continue;
    const approved = scenario.name === "approval-granted";
    const response = { type: "tool-approval-response", approvalId: request.approvalId, approved };
    await agent.generate({ messages: [...messages, { role: "tool", content: [response] }] });
  }
}

async function converseOverMcp(scenario) {
  const env = { HARNESS_URL: process.env.HARNESS_URL };
  const transport = new Experimental_StdioMCPTransport({ command: "node", args: ["mcp-server.js"], env });
  const client = await createMCPClient({ transport });
  try {
    await converse(agentOf("support", scenario, { tools: await client.tools() }), scenario);
  } finally {
    await client.close();
  }
}

await runScenarios((scenario) => {
  if (scenario.name === "mcp") return converseOverMcp(scenario);
  const support = agentOf("support", scenario, settingsOf(scenario));
  return scenario.stream ? stream(support, scenario) : converse(support, scenario);
});
